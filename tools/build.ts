// Builds dist/: the command, the library with its types, and the Nx executor.
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import ts from 'typescript';
import { editorSchemaFiles } from '../packages/cli/src/init/editor-schemas.js';
import { kubernetesApi } from './kubernetes-api.js';

const LIBRARY = 'packages/cli/src/library.ts';
const shared: BuildOptions = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  tsconfig: 'tsconfig.base.json',
  logLevel: 'warning',
};

rmSync('dist', { recursive: true, force: true });
// Splitting keeps each dynamic import a file of its own, so a dependency loads only when its command runs.
await build({
  ...shared,
  entryPoints: ['packages/cli/src/bin.ts', LIBRARY, 'packages/nx/src/plugin.ts', 'packages/nx/src/generators.ts'],
  entryNames: '[name]',
  format: 'esm',
  splitting: true,
  outdir: 'dist',
});
await build({ ...shared, entryPoints: ['packages/nx/src/executor.ts'], format: 'cjs', outfile: 'dist/executor.cjs' });
writeFileSync('dist/kubernetes.json', JSON.stringify(kubernetesApi()));
mkdirSync('dist/schemas');
for (const [path, text] of Object.entries(editorSchemaFiles('dist/schemas'))) writeFileSync(path, text);
chmodSync('dist/bin.js', 0o755);
declare(resolve(LIBRARY), new Set());

/** Writes the declarations of a file and of those that they refer to, and so of nothing private. */
function declare(file: string, done: Set<string>): void {
  if (done.has(file)) return;
  done.add(file);
  const { outputText, diagnostics = [] } = ts.transpileDeclaration(ts.sys.readFile(file) ?? '', { fileName: file });
  if (diagnostics[0]) throw new Error(`${file}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n')}`);
  const text = outputText.replace(/from '(.+)'/g, (_, specifier: string) => {
    const [, name, module] = /^@envlift\/(\w+)\/(\w+)$/.exec(specifier) ?? [];
    if (name === undefined && !specifier.startsWith('.'))
      throw new Error(`${file} has a public type from ${specifier}`);
    const target =
      name === undefined ? resolve(dirname(file), specifier) : resolve(`packages/${name}/src/${module ?? ''}.js`);
    declare(target.replace(/js$/, 'ts'), done);
    return `from './${relative(dirname(file), target).replaceAll(sep, '/')}'`;
  });
  const output = join('dist/types', relative('packages', file)).replace(/ts$/, 'd.ts');
  mkdirSync(dirname(output), { recursive: true });
  writeFileSync(output, text);
}
