import { LITTER_IN_LIST } from '@envlift/workspace';

/** Picks the few files that matter out of `git ls-files -z -v`, as its output comes. With `--stage`, it finds the links too. */
export class FileListing {
  /** Each file has a letter. H, which is left out, is for one that is tracked and looked at, and ? for one that is not tracked. */
  readonly marked: { mark: string; path: string }[] = [];
  /** A folder with only litter in it is in the commit, and counts as empty on disk. */
  readonly litter: string[] = [];
  /** Symbolic links and submodules. */
  readonly links: string[] = [];

  /** Takes the output of one process. */
  reader(): (chunk: Buffer) => void {
    let rest = Buffer.alloc(0);
    return (chunk) => {
      const bytes = Buffer.concat([rest, chunk]);
      const end = bytes.lastIndexOf(0) + 1;
      rest = bytes.subarray(end);
      this.add(`\0${bytes.toString('utf8', 0, end)}`);
    };
  }

  private add(list: string): void {
    for (const [, mark = '', path = ''] of list.matchAll(/\0([^H]) ([^\0]+?)\/?(?=\0)/g))
      this.marked.push({ mark, path: withoutStage(path) });
    for (const { index, 0: name } of list.matchAll(LITTER_IN_LIST))
      this.litter.push(
        withoutStage(list.slice(list.lastIndexOf('\0', index) + '\0H '.length, index + name.length - 1)),
      );
    for (const [, path = ''] of list.matchAll(/\0H 1[26]0000 [\da-f]+ \d\t([^\0]+)/g)) this.links.push(path);
  }
}

const withoutStage = (line: string): string => line.replace(/^\d{6} [\da-f]+ \d\t/, '');
