import type { Repository } from '@envlift/promoter';
import { TEMPLATES, type Problems } from '@envlift/schema';

export interface Commit {
  id: string;
  author: string;
  /** When it landed, in seconds since 1970. */
  time: number;
  message: string;
  /** Paths are relative to the workspace. A blob is missing on the side that lacks the file. */
  files: { path: string; before?: string; after?: string }[];
}

/** What each commit of this branch changed in the workspace, oldest first, from one git process. A merge counts as one commit. */
export async function readCommits(repository: Repository, problems: Problems): Promise<Commit[]> {
  const { git, at } = repository;
  const flags = [
    '--first-parent',
    '--diff-merges=first-parent',
    '--root',
    '--raw',
    '-z',
    '--no-abbrev',
    '--no-renames',
    '--no-show-signature',
    '--no-notes',
    '--no-relative',
  ];
  const paths = ['environments', TEMPLATES].map((path) => repository.pathspec(path));
  const fields = (await git.run(['log', ...flags, '--format=%H %ct %P%n%aN%n%B', at.head, '--', ...paths])).split('\0');
  const commits: Commit[] = [];
  const blob = (id: string | undefined): string | undefined => (/^0+$/.test(id ?? '0') ? undefined : id);
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index] ?? '';
    const raw = /^\n?:\d+ \d+ (\w+) (\w+) \w$/.exec(field);
    const [, id, time, parents, author = '', message = ''] =
      /^\n?([\da-f]{40,}) (\d+) (.*)\n(.*)\n([^]*)$/.exec(field) ?? [];
    if (raw)
      commits.at(-1)?.files.push({
        path: (fields[++index] ?? '').slice(at.prefix === '' ? 0 : at.prefix.length + 1),
        before: blob(raw[1]),
        after: blob(raw[2]),
      });
    // Where a shallow clone's history ends, every file seems to have been added.
    else if (id !== undefined && at.shallow && parents === '') break;
    else if (id !== undefined) commits.push({ id, author, time: Number(time), message, files: [] });
  }
  if (at.shallow)
    problems.warn('shallow-clone', 'this clone is shallow, so older history is left out', {
      hint: 'run git fetch --unshallow --tags',
    });
  return commits.reverse();
}
