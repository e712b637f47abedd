// The libraries of everyday commands, each set in one file, which is far quicker to load than their own hundreds.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';
import manifest from '../../package.json' with { type: 'json' };
import type { LibraryBundle } from '../../packages/cli/src/start/bundles.js';

/** Modules that share classes must be in one bundle. */
const BUNDLES: Record<string, string[]> = {
  ajv: ['ajv', 'ajv/dist/2019.js', 'ajv/dist/2020.js', 'ajv-draft-04', 'ajv-formats'],
  cel: ['@marcbachmann/cel-js'],
  commander: ['commander'],
  handlebars: ['handlebars/dist/cjs/handlebars/compiler/base.js'],
  secretlint: ['@secretlint/core', '@secretlint/profiler', '@secretlint/secretlint-rule-preset-recommend'],
  semver: ['semver'],
  'simple-git': ['simple-git'],
  yaml: ['yaml'],
};

/** `debug` does without `supports-color`, and to look for it takes as long as to load the rest. */
const NO_COLOURS: Plugin = {
  name: 'no-colours',
  setup(build) {
    build.onResolve({ filter: /^supports-color$/ }, ({ path }) => ({ path, namespace: 'empty' }));
    build.onLoad({ filter: /^/, namespace: 'empty' }, () => ({ contents: '' }));
  },
};

export function bundleLibraries(folder: string): Promise<LibraryBundle[]> {
  mkdirSync(folder, { recursive: true });
  return Promise.all(Object.entries(BUNDLES).map(([name, modules]) => bundle(folder, name, modules)));
}

async function bundle(folder: string, name: string, modules: string[]): Promise<LibraryBundle> {
  const loaders = modules.map((each) => `'${each}': () => require('${each}')`);
  const { metafile } = await build({
    stdin: { contents: `module.exports = { ${loaders.join(', ')} };`, resolveDir: '.' },
    outfile: join(folder, `${name}.cjs`),
    bundle: true,
    platform: 'node',
    target: 'node20.19',
    format: 'cjs',
    supported: { 'dynamic-import': false },
    define: { 'import.meta': 'importMeta' },
    plugins: [NO_COLOURS],
    minifyWhitespace: true,
    metafile: true,
    logLevel: 'warning',
  });
  const packages = Object.keys(metafile.inputs).flatMap((path) => packageOf(path) ?? []);
  writeFileSync(join(folder, `${name}.licenses.txt`), [...new Set(packages)].map(licenceOf).join('\n\n'));
  return { name, modules, versions: versionsIn(metafile) };
}

/** The folder of the package that a file is in. */
const packageOf = (path: string): string | undefined => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0];

/** Follows who imports whom, since an override may give one package another version of a dependency than it gives the rest. */
function versionsIn({ inputs }: Metafile): Record<string, string> {
  const versions: Record<string, string> = {};
  const ways = new Map<string | undefined, string[]>([[undefined, []]]);
  for (const [importer, way] of ways) {
    const imported = Object.entries(inputs)
      .flatMap(([path, { imports }]) => (packageOf(path) === importer ? imports : []))
      .flatMap(({ path }) => packageOf(path) ?? []);
    for (const folder of new Set(imported.filter((each) => each !== importer))) {
      const { name, version } = manifestIn(folder);
      versions[[...way, name].join('>')] = importer === undefined ? pinnedVersion(name) : version;
      if (!ways.has(folder)) ways.set(folder, [...way, name]);
    }
  }
  return versions;
}

function manifestIn(folder: string): Record<'name' | 'version' | 'license', string> {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as ReturnType<typeof manifestIn>;
}

/** A bundle runs only beside the version that it was made from, so a range would soon leave it unused. */
function pinnedVersion(name: string): string {
  const { version } = manifestIn(join('node_modules', name));
  const wanted = (manifest.dependencies as Record<string, string>)[name] ?? '';
  if (!/^\d/.test(wanted)) throw new Error(`${name} is bundled, so package.json must ask for exactly ${version}`);
  return version;
}

function licenceOf(folder: string): string {
  const { name, version, license } = manifestIn(folder);
  const files = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8'));
  return [`# ${name} ${version} (${license})`, ...texts].join('\n\n');
}
