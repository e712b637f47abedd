import { hash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { join } from 'node:path';
import type { CachePlace } from '@envlift/workspace';
import { installedPackage } from '@envlift/workspace/installed';
import manifest from '../../../../package.json' with { type: 'json' };
import { trimCache } from './trim-cache.js';

/** A hash of the sources, which the build fills in: two builds may have one version number. */
declare const ENVLIFT_BUILD: string | undefined;

const SEAL_LENGTH = 64;

let version: string | undefined;
/** By folder: how many more bytes may be written before its size is looked at again. */
const room = new Map<string, number>();

/** This code, and all that it runs on. A dependency can be updated under it, and bring new rules. */
function toolVersion(): string {
  const here = fileURLToPath(new URL('.', import.meta.url));
  const versions = Object.keys(manifest.dependencies).map((name) => installedPackage(name, here)?.version);
  return [
    manifest.version,
    typeof ENVLIFT_BUILD === 'string' ? ENVLIFT_BUILD : '',
    process.version,
    ...versions,
  ].join();
}

/**
 * The files of a workspace's cache. A file that is missing, damaged or from another version reads as nothing, and one
 * that cannot be written is done without.
 */
export class CacheFiles {
  private readonly version = (version ??= toolVersion());

  private constructor(private readonly place: CachePlace) {}

  static at(place: CachePlace | undefined): CacheFiles | undefined {
    return place && new CacheFiles(place);
  }

  read(name: string): unknown {
    const path = this.pathOf(name);
    // To throw is slow, and a cold run looks for a file for each run of a tool.
    if (!existsSync(path)) return undefined;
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
      this.makeRoom(body.length);
      writeFileSync(draft, this.checksumOf(name, body) + body);
      renameSync(draft, path);
    } catch {
      if (existsSync(draft)) rmSync(draft, { force: true, recursive: true });
    }
  }

  private makeRoom(length: number): void {
    const { folder } = this.place;
    if (!existsSync(folder)) {
      mkdirSync(folder, { recursive: true });
      // It may lie in the checkout.
      writeFileSync(join(folder, '.gitignore'), '*\n');
    }
    const left = room.get(folder) ?? 0;
    room.set(folder, (left < length ? trimCache(folder, length) : left) - length);
  }

  private checksumOf(name: string, body: string): string {
    return hash('sha256', `${this.version}\n${name}\n${body}`);
  }

  private pathOf(name: string): string {
    return join(this.place.folder, hash('sha256', `${this.place.workspace}\0${name}`).slice(0, 32));
  }
}
