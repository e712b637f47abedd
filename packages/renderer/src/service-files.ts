import {
  partsOf,
  pathOf,
  Problems,
  refusal,
  remember,
  splitPath,
  unlessRefused,
  type Environment,
  type Source,
  type Tree,
  type Unit,
} from '@envlift/workspace';

const TEMPLATE = /\.hbs$/;

/** Where each artifact and partial of a service comes from. A higher folder's replaces a lower one's. */
export interface ServiceFiles {
  /** The path of the template or plain file, by the name of what it makes. */
  outputs: ReadonlyMap<string, string>;
  partials: ReadonlyMap<string, () => Source>;
}

const listings = new WeakMap<Tree, Map<string, ServiceFiles>>();
const NONE: ServiceFiles = { outputs: new Map(), partials: new Map() };

export const isTemplate = (path: string): boolean => TEMPLATE.test(path);

export function serviceFiles(environment: Environment, service: string): ServiceFiles {
  const { tree, local } = environment;
  const filled: ServiceFiles[] = [];
  partsOf(environment, service).forEach((unit) => {
    const files = filesOfUnit(tree, unit);
    if (files !== NONE) filled.push(files);
  });
  if (tree.isFolderIn(local, service))
    filled.push({ ...NONE, outputs: outputsIn(tree, pathOf(environment, 'local', service)) });
  const all = filled.length === 1 ? (filled[0] as ServiceFiles) : joined(filled);
  all.outputs.forEach(refuseFileAsFolder);
  return all;
}

function refuseFileAsFolder(path: string, name: string, outputs: ServiceFiles['outputs']): void {
  if (!name.includes('/')) return;
  for (let [parent] = splitPath(name); parent !== ''; [parent] = splitPath(parent)) {
    const other = outputs.get(parent);
    if (other !== undefined) throw clash(path, other, parent);
  }
}

/** The template or file of the base that makes each artifact, whatever the local files replace. */
export function outputsOfBase(environment: Environment, service: string): ServiceFiles['outputs'] {
  return joined(partsOf(environment, service).map((unit) => filesOfUnit(environment.tree, unit))).outputs;
}

/** What a template or a plain file makes. */
export const outputNameOf = (file: string): string => file.replace(TEMPLATE, '');

function filesOfUnit(tree: Tree, { folder, holds }: Unit): ServiceFiles {
  if (!holds.includes('files') && !holds.includes('partials')) return NONE;
  let known = listings.get(tree);
  if (!known) listings.set(tree, (known = new Map<string, ServiceFiles>()));
  return remember(known, folder, () => list(tree, folder));
}

function joined(all: readonly ServiceFiles[]): ServiceFiles {
  return {
    outputs: new Map(all.flatMap(({ outputs }) => [...outputs])),
    partials: new Map(all.flatMap(({ partials }) => [...partials])),
  };
}

function outputsIn(tree: Tree, folder: string): Map<string, string> {
  const outputs = new Map<string, string>();
  for (const file of tree.files(folder)) {
    if (splitPath(file)[1] === '.gitkeep') continue;
    const name = outputNameOf(file);
    const path = `${folder}/${file}`;
    const other = outputs.get(name);
    if (other !== undefined) throw clash(path, other, name);
    if (/(^|\/)(\.git|\.\.?|)$/i.test(name)) {
      throw refusal('stray-file', `${path} would make a file with no usable name`, { file: path, hint: 'rename it' });
    }
    outputs.set(name, path);
  }
  return outputs;
}

function list(tree: Tree, folder: string): ServiceFiles {
  const partials = new Map<string, () => Source>();
  for (const file of tree.files(`${folder}/partials`).filter(isTemplate)) {
    let source: Source | undefined;
    partials.set(file.replace(TEMPLATE, ''), () => (source ??= tree.source(`${folder}/partials/${file}`)));
  }
  return { outputs: outputsIn(tree, `${folder}/files`), partials };
}

/** A file whose name starts with `_` is only for `include`. A plain one that no template names was more likely meant to be copied. */
export function warnOfDropped(tree: Tree, { outputs, partials }: ServiceFiles, problems: Problems): void {
  outputs.forEach((file, name) => {
    if (!splitPath(name)[1].startsWith('_') || isTemplate(file)) return;
    const templates = [
      ...[...outputs.values()].filter(isTemplate).map((path) => () => tree.source(path)),
      ...partials.values(),
    ];
    const mayInclude = (text: string): boolean => text.includes(name) || /\b(include|checksum)\s+[^\s"']/.test(text);
    if (templates.some((read) => mayInclude(unlessRefused(read)?.text ?? name))) return;
    problems.warn('stray-file', `${file} is not copied, since its name starts with _, and no template includes it`, {
      file,
      hint: 'rename it; a Helm chart goes in chart/, with helm: {} in service.yaml',
    });
  });
}

function clash(path: string, other: string, name: string): Error {
  return refusal('duplicate-file', `${other} and ${path} both make "${name}"`, {
    file: path,
    hint: 'rename or delete one of them',
  });
}
