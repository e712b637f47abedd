import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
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
import { ATTRIBUTES, STARTER } from './starter.js';

export interface InitOptions {
  /** The folder that becomes the workspace. The current one by default. */
  cwd?: string;
}

export interface InitResult {
  written: string[];
  inRepository: boolean;
  warnings: Problem[];
}

const ELSEWHERE = 'give the workspace a folder of its own, as in envlift init -C config';

/** Writes a small workspace, rendered, so that it can be committed and promoted at once. */
export function init({ cwd = '.' }: InitOptions = {}): InitResult {
  const root = resolve(cwd);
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

  const files = Object.entries({ ...attributeFiles(tree), ...STARTER });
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

/** Where there is a `.gitattributes` already, ours go one folder down, which means the same to git. */
function attributeFiles(tree: Tree): Record<string, string> {
  const groups = Object.entries(ATTRIBUTES);
  if (tree.entry('.gitattributes')) {
    return Object.fromEntries(groups.map(([folder, rules]) => [`${folder}/.gitattributes`, `${rules.join('\n')}\n`]));
  }
  return { '.gitattributes': groups.flatMap(([folder, rules]) => rules.map((rule) => `${folder}/${rule}\n`)).join('') };
}

function isInRepository(folder: string): boolean {
  return existsSync(join(folder, '.git')) || (dirname(folder) !== folder && isInRepository(dirname(folder)));
}
