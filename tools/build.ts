// Builds dist/: the command, the library and the runtime client with their types, and the Nx executor.
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { editorSchemaFiles } from '@envlift/author/editor-schemas';
import { build, type BuildOptions } from 'esbuild';
import ts from 'typescript';
import manifest from '../package.json' with { type: 'json' };
import { COMMANDS } from '../packages/cli/src/commands/index.js';
import { bundleLibraries } from './build/libraries.js';
import { kubernetesApi } from './kubernetes-api.js';

const LIBRARY = 'packages/cli/src/library.ts';
const RUNTIME = 'packages/runtime/src/index.ts';
const KUBERNETES = JSON.stringify(kubernetesApi());
const shared: BuildOptions = {
  define: { ENVLIFT_BUILD: JSON.stringify(hashOfSources()) },
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  external: Object.keys(manifest.dependencies),
  tsconfig: 'tsconfig.base.json',
  logLevel: 'warning',
};

rmSync('dist', { recursive: true, force: true });
// Splitting keeps each dynamic import a file of its own, so a dependency loads only when its command runs.
await build({
  ...shared,
  entryPoints: [LIBRARY, 'packages/nx/src/plugin.ts', 'packages/nx/src/generators.ts'],
  entryNames: '[name]',
  format: 'esm',
  splitting: true,
  outdir: 'dist',
});
// The command has all of the code in one script, since only a script's compiled code can be kept in Node 20.
await build({
  ...shared,
  define: { ...shared.define, 'import.meta': 'importMeta' },
  entryPoints: ['packages/cli/src/start/entries.ts'],
  supported: { 'dynamic-import': false },
  format: 'cjs',
  minifyWhitespace: true,
  lineLimit: 200,
  outfile: 'dist/command.cjs',
});
await build({
  ...shared,
  define: {
    ENVLIFT_LIBRARIES: JSON.stringify(await bundleLibraries('dist/libraries')),
    ENVLIFT_COMMANDS: JSON.stringify(COMMANDS.map(({ name }) => name)),
  },
  entryPoints: [
    'packages/cli/src/start/bin.ts',
    'packages/cli/src/start/render-thread.ts',
    'packages/nx/src/executor.ts',
  ],
  entryNames: '[name]',
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  outdir: 'dist',
});
// As one small script, the thread starts sooner. Nothing that is left in it uses import.meta.
await build({
  ...shared,
  define: { 'import.meta': 'undefined' },
  entryPoints: ['packages/renderer/src/tools/run/call-thread.ts'],
  format: 'cjs',
  outfile: 'dist/call-thread.cjs',
});
// Scripts may name the command by this path.
writeFileSync('dist/bin.js', "#!/usr/bin/env node\nimport './bin.cjs';\n");
// It stands alone, so that a service can bundle it and nothing else.
await build({ ...shared, entryPoints: [RUNTIME], format: 'esm', outfile: 'dist/runtime.js' });
generate('artifacts', 'kubernetes.json', KUBERNETES);
generate(
  'reviewer',
  'page.json',
  JSON.stringify({ style: await inline('style.css'), script: await inline('script.ts') }),
);
mkdirSync('dist/schemas');
for (const [path, text] of Object.entries(editorSchemaFiles('dist/schemas'))) writeFileSync(path, text);
for (const bin of ['dist/bin.cjs', 'dist/bin.js']) chmodSync(bin, 0o755);
for (const entry of [LIBRARY, RUNTIME]) declare(resolve(entry), new Set());

/** A file that a package imports as `#<name>`: from its own `dist/` when it runs from source, and else from the bundle's. */
function generate(owner: string, name: string, text: string): void {
  for (const folder of ['dist', `packages/${owner}/dist`]) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** A file of the report's page, as text that the page has in itself. */
async function inline(name: string): Promise<string> {
  const entryPoints = [`packages/reviewer/page/${name}`];
  const { outputFiles } = await build({ entryPoints, bundle: true, minify: true, write: false, logLevel: 'warning' });
  return outputFiles.map(({ text }) => text).join('');
}

/** Names this build to the cache. */
function hashOfSources(): string {
  const hash = createHash('sha256').update(KUBERNETES);
  for (const name of readdirSync('packages').sort())
    for (const file of ts.sys.readDirectory(join('packages', name, 'src'), ['.ts'])) hash.update(readFileSync(file));
  return hash.digest('hex');
}

/** Writes the declarations of a file and of those that they refer to, and so of nothing private. */
function declare(file: string, done: Set<string>): void {
  if (done.has(file)) return;
  done.add(file);
  const { outputText, diagnostics = [] } = ts.transpileDeclaration(ts.sys.readFile(file) ?? '', { fileName: file });
  if (diagnostics[0]) throw new Error(`${file}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n')}`);
  const text = outputText.replace(/from '(.+)'/g, (_, specifier: string) => {
    if (!specifier.startsWith('.') && !specifier.startsWith('@envlift/'))
      throw new Error(`${file} has a public type from ${specifier}`);
    const target = specifier.startsWith('.') ? resolve(dirname(file), specifier) : entryOf(specifier);
    declare(target.replace(/js$/, 'ts'), done);
    return `from './${relative(dirname(file), target).replaceAll(sep, '/')}'`;
  });
  const output = join('dist/types', relative('packages', file)).replace(/ts$/, 'd.ts');
  mkdirSync(dirname(output), { recursive: true });
  writeFileSync(output, text);
}

/** The file behind `@envlift/<package>/<entry>`, as an import spells it. */
function entryOf(specifier: string): string {
  const [, name = '', entry = ''] = specifier.split('/');
  const { exports } = JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8')) as {
    exports: Record<string, string>;
  };
  const file = exports[`./${entry}`];
  if (file === undefined)
    throw new Error(`public types come from an entry such as ./results, and not from ${specifier}`);
  return resolve('packages', name, file.replace(/ts$/, 'js'));
}
