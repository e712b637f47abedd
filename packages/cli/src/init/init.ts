import { existsSync, mkdirSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { renderEnvironment } from '@envlift/renderer';
import {
  DiskStore,
  PIPELINE,
  Problems,
  refusal,
  templateUnits,
  Tree,
  Workspace,
  writeEdits,
  type Edits,
} from '@envlift/schema';
import type { Problem } from '@envlift/schema/problem';
import { draftSpec } from './draft-spec.js';
import { EDITOR_SCHEMAS, editorSchemaFiles } from './editor-schemas.js';
import { ATTRIBUTES, STARTER } from './starter.js';

export interface InitOptions {
  /** The folder that becomes the workspace. The current one by default. */
  cwd?: string;
  /** Write only an `env.spec`, or a file of this name, drafted from the source in that folder. */
  spec?: boolean | string;
}

export interface InitResult {
  written: string[];
  inRepository: boolean;
  warnings: Problem[];
}

const ELSEWHERE = 'give the workspace a folder of its own, as in envlift init -C config';

/** Writes a small workspace, rendered, so that it can be committed and promoted at once. */
export async function init({ cwd = '.', spec = false }: InitOptions = {}): Promise<InitResult> {
  const root = resolve(cwd);
  if (spec !== false) return initSpec(root, spec === true ? 'env.spec' : spec);
  try {
    mkdirSync(root, { recursive: true });
  } catch (error) {
    throw refusal('file-system', `cannot make ${root}: ${(error as Error).message}`, { hint: 'check the path' });
  }
  const tree = new Tree(new DiskStore(root));
  if (tree.entry(PIPELINE)) {
    throw refusal('already-exists', `${root} is a workspace already`, {
      file: PIPELINE,
      hint: 'run envlift status to see it',
    });
  }

  const files = Object.entries({ ...attributeFiles(tree), ...wiredForEditors(root) });
  const edits: Edits = new Map(files.map(([path, text]) => [path, { bytes: Buffer.from(text), executable: false }]));
  const problems = new Problems();
  const dev = new Workspace(tree.with(edits)).environment('dev');
  for (const [path, data] of renderEnvironment(dev, ['api'], problems).edits) edits.set(path, data);
  for (const file of [...edits.keys()].filter((path) => tree.entry(path))) {
    problems.error('already-exists', `${file} is in the way`, { file, hint: ELSEWHERE });
  }
  problems.throwIfFailed();
  const others = templateUnits(tree);
  if (others.length > 0) {
    problems.warn('already-exists', `templates/ already has ${others.join(', ')}, and each folder there is a service`, {
      hint: `if they are not, ${ELSEWHERE}`,
    });
  }
  writeEdits(root, edits);
  return { written: [...edits.keys()].sort(), inRepository: isInRepository(root), warnings: problems.all };
}

async function initSpec(root: string, name: string): Promise<InitResult> {
  const path = resolve(root, name);
  if (existsSync(path))
    throw refusal('already-exists', `${name} exists already`, { hint: 'name another file, as in --spec=draft.spec' });
  const text = await draftSpec(root);
  if (text === undefined) {
    throw refusal('missing-value', `nothing in ${root} reads an environment variable`, {
      hint: 'run it at the top of a JavaScript, TypeScript, Python, Ruby, Go or shell source tree',
    });
  }
  writeEdits(dirname(path), new Map([[basename(path), { bytes: Buffer.from(text), executable: false }]]));
  return { written: [name], inRepository: isInRepository(root), warnings: [] };
}

/** The starter, with a line in each of envlift's own files that gives editors its schema: the installed one, or else a copy. */
function wiredForEditors(root: string): Record<string, string> {
  const installed = above(root, 'node_modules/envlift/dist/schemas');
  const folder = installed ?? join(root, '.envlift');
  const wired = Object.entries(STARTER).map(([path, text]): [string, string] => {
    const name = `${basename(path, '.yaml')}.schema.json`;
    const link = relative(dirname(join(root, path)), join(folder, name)).replaceAll(sep, '/');
    return [path, Object.hasOwn(EDITOR_SCHEMAS, name) ? `# yaml-language-server: $schema=${link}\n${text}` : text];
  });
  return { ...Object.fromEntries(wired), ...(installed === undefined && editorSchemaFiles('.envlift')) };
}

/** Where there is a `.gitattributes` already, ours go one folder down, which means the same to git. */
function attributeFiles(tree: Tree): Record<string, string> {
  const groups = Object.entries(ATTRIBUTES);
  if (tree.entry('.gitattributes')) {
    return Object.fromEntries(groups.map(([folder, rules]) => [`${folder}/.gitattributes`, `${rules.join('\n')}\n`]));
  }
  return { '.gitattributes': groups.flatMap(([folder, rules]) => rules.map((rule) => `${folder}/${rule}\n`)).join('') };
}

const isInRepository = (folder: string): boolean => above(folder, '.git') !== undefined;

/** The nearest such path at or above a folder, within its repository. */
function above(folder: string, path: string): string | undefined {
  if (existsSync(join(folder, path))) return join(folder, path);
  return dirname(folder) === folder || existsSync(join(folder, '.git')) ? undefined : above(dirname(folder), path);
}
