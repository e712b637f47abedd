import { hash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { CACHE_FOLDER, gitDirOf } from '@envlift/workspace/git-folder';
import { installedVersion } from '@envlift/workspace/installed';
import manifest from '../../../../package.json' with { type: 'json' };

/** A hash of the sources, which the build fills in: two builds may have one version number. */
declare const ENVLIFT_BUILD: string | undefined;

const SEAL_LENGTH = 64;

/** What has been read ahead, until it is asked for. */
const early = new Map<string, unknown>();
let version: string | undefined;

/** This code, and all that it runs on. A dependency can be updated under it, and bring new rules. */
function toolVersion(): string {
  const require = createRequire(import.meta.url);
  const versions = Object.keys(manifest.dependencies).map((name) => installedVersion(name, require));
  return [
    manifest.version,
    typeof ENVLIFT_BUILD === 'string' ? ENVLIFT_BUILD : '',
    process.version,
    ...versions,
  ].join();
}

/**
 * The files of a workspace's cache, in the git folder, where no commit can bring one. A file that is missing, damaged or
 * from another version reads as nothing, and one that cannot be written is done without.
 */
export class CacheFiles {
  private readonly version = (version ??= toolVersion());

  private constructor(
    private readonly folder: string,
    private readonly workspace: string,
  ) {}

  static of(root: string): CacheFiles | undefined {
    const gitDir = gitDirOf(root);
    return gitDir === undefined ? undefined : new CacheFiles(join(gitDir, CACHE_FOLDER), relative(gitDir, root));
  }

  /** For a caller that is waiting anyway. What it reads stays as good as any later state of the file. */
  readAhead(names: readonly string[]): void {
    for (const name of names) early.set(this.pathOf(name), this.read(name));
  }

  read(name: string): unknown {
    const path = this.pathOf(name);
    const known = early.get(path);
    early.delete(path);
    if (known !== undefined) return known;
    try {
      const text = readFileSync(path, 'utf8');
      const body = text.slice(SEAL_LENGTH);
      return text.startsWith(this.checksumOf(name, body)) ? JSON.parse(body) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Whole or not at all, so that two runs can share the folder. */
  write(name: string, data: unknown): void {
    const path = this.pathOf(name);
    const body = JSON.stringify(data);
    const draft = `${path}.${process.pid}`;
    try {
      if (!existsSync(this.folder)) mkdirSync(this.folder);
      writeFileSync(draft, this.checksumOf(name, body) + body);
      renameSync(draft, path);
    } catch {
      if (existsSync(draft)) rmSync(draft, { force: true, recursive: true });
    }
  }

  private checksumOf(name: string, body: string): string {
    return hash('sha256', `${this.version}\n${name}\n${body}`);
  }

  private pathOf(name: string): string {
    return join(this.folder, hash('sha256', `${this.workspace}\0${name}`).slice(0, 32));
  }
}
