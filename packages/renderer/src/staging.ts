import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import {
  ENVIRONMENTS,
  EnvliftError,
  fileSystemError,
  renameFile,
  splitPath,
  throughLink,
  watch,
  writeEdits,
  type Edits,
  type FileData,
} from '@envlift/workspace';

const PREFIX = '.envlift-';
const A_DAY = 86_400_000;

/** Files that wait in a staging folder. */
export interface Staged {
  /** The folder of the workspace that they are to be in, and the one that they are in now. */
  home: string;
  aside: string;
  /** Their paths in the workspace. */
  paths: string[];
}

/**
 * A folder where a large render puts its files, so that it holds none in memory and still changes nothing until all has
 * rendered. It is in the workspace, where a rename is sure to work, and git ignores it. It is made when it is first needed.
 */
export class Staging {
  private readonly made = new Set<string>();
  private release: (() => void) | undefined;
  readonly folder: string;
  private readonly isOwn: boolean;

  /** Other threads are given the `folder` of the first. */
  constructor(
    private readonly root: string,
    folder?: string,
  ) {
    this.folder = folder ?? `${ENVIRONMENTS}/${PREFIX}${randomUUID()}`;
    this.isOwn = folder === undefined;
  }

  /** An empty set of files for a folder. */
  open(home: string): Staged {
    return { home, aside: `${this.folder}/${randomUUID()}`, paths: [] };
  }

  put({ home, aside, paths }: Staged, path: string, { bytes, executable }: FileData): void {
    const location = aside + path.slice(home.length);
    try {
      this.make(splitPath(location)[0]);
      writeFileSync(`${this.root}/${location}`, bytes, { mode: executable ? 0o777 : 0o666 });
    } catch (error) {
      throw fileSystemError('write', path, error);
    }
    paths.push(path);
  }

  /** Writes the edits, and moves the staged files into place: all of them or none. */
  commit(edits: Edits, all: readonly Staged[]): void {
    const steps = [writeEdits(this.root, edits)];
    const rename = (from: string, to: string): void => {
      renameFile(`${this.root}/${from}`, `${this.root}/${to}`);
      steps.push(() => renameFile(`${this.root}/${to}`, `${this.root}/${from}`));
    };
    const move = (from: string, to: string, isFolder: boolean): void => {
      const old = lstatSync(`${this.root}/${to}`, { throwIfNoEntry: false });
      if (isFolder && old?.isSymbolicLink()) throw throughLink(to);
      if (isFolder && old?.isDirectory()) {
        for (const each of readdirSync(`${this.root}/${from}`, { withFileTypes: true }))
          move(`${from}/${each.name}`, `${to}/${each.name}`, each.isDirectory());
        return;
      }
      if (old) rename(to, `${this.folder}/${steps.length}`);
      rename(from, to);
    };
    for (const { home, aside } of all) {
      try {
        const [parent] = splitPath(home);
        for (const folder of [splitPath(parent)[0], parent])
          if (isLink(`${this.root}/${folder}`)) throw throughLink(folder);
        mkdirSync(`${this.root}/${parent}`, { recursive: true });
        move(aside, home, true);
      } catch (error) {
        for (const step of steps.reverse()) step();
        throw error instanceof EnvliftError ? error : fileSystemError('write', home, error);
      }
    }
  }

  /** Removes this folder, and any that a killed run has left. */
  end(now: number | undefined): void {
    for (const name of readdirSync(`${this.root}/${ENVIRONMENTS}`).filter((each) => each.startsWith(PREFIX))) {
      const location = `${this.root}/${ENVIRONMENTS}/${name}`;
      const age = (now ?? 0) - (lstatSync(location, { throwIfNoEntry: false })?.mtimeMs ?? Infinity);
      if (this.folder.endsWith(name) || age > A_DAY) rmSync(location, { recursive: true, force: true, maxRetries: 3 });
    }
    this.release?.();
  }

  private make(folder: string): void {
    if (this.made.has(folder)) return;
    if (folder === this.folder) {
      if (this.isOwn) this.release = watch(`${this.root}/${folder}`);
      mkdirSync(`${this.root}/${folder}`, { recursive: true });
      writeFileSync(`${this.root}/${folder}/.gitignore`, '*\n');
    } else {
      this.make(splitPath(folder)[0]);
      mkdirSync(`${this.root}/${folder}`);
    }
    this.made.add(folder);
  }
}

const isLink = (location: string): boolean => lstatSync(location, { throwIfNoEntry: false })?.isSymbolicLink() === true;
