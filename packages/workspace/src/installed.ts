import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The version of a package, as `require` would find it. Not every package exports its manifest. */
export function installedVersion(name: string, require: NodeJS.Require): string | undefined {
  const folders = require.resolve.paths(name) ?? [];
  const found = folders.map((folder) => join(folder, name, 'package.json')).find((path) => existsSync(path));
  return found && /"version":\s*"([^"]*)"/.exec(readFileSync(found, 'utf8'))?.[1];
}
