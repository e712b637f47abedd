import {
  ENVIRONMENTS,
  isKit,
  isKnownService,
  kitsOf,
  LAYERS,
  matcher,
  nearest,
  parseKitCopy,
  pathOf,
  PIPELINE,
  serviceOfFile,
  suggest,
  templateFolder,
  TEMPLATES,
  templateUnits,
  VALUES_ENDINGS,
  type Environment,
  type Problems,
  type Tree,
  type Unit,
  type Workspace,
} from '@envlift/workspace';
import { warnOfUnportable } from './portable-names.js';

const spellings = (name: string): string[] => VALUES_ENDINGS.map((ending) => name + ending);
const stem = (name: string): string => name.replace(/\.\w+$/, '');
const IN_UNIT = [...['values', 'schema', 'service'].flatMap(spellings), 'env.spec', 'files', 'partials', 'profiles'];
const IN_ENVIRONMENT = [...spellings('environment'), ...LAYERS];

/** Finds what was put in an environment's folder to be read, and would be passed over in silence. */
export function checkEnvironmentLayout(environment: Environment, problems: Problems): void {
  const { tree, folder } = environment;
  checkNames(tree, folder, IN_ENVIRONMENT, problems);
  refuseUnreadCopies(environment, problems);
  const services = (): string[] =>
    [...new Set([...environment.units(), ...templateUnits(tree)])].filter((unit) => !isKit(unit));

  for (const place of [environment.overlays, environment.local]) {
    for (const name of tree.list(place)) {
      if (name.startsWith('.') || name.endsWith('.md')) continue;
      const file = `${place}/${name}`;
      const service = serviceOfFile(name);
      if (place === environment.local && tree.isFolderIn(place, name)) {
        if (isKnownService(environment, name)) continue;
        const hint = `a folder of local files is named after its service: ${suggest(name, services())}`;
        problems.warn('stray-file', `${file} is not read`, { file, hint });
      } else if (service === undefined) {
        const hint = 'the file of a service is named after it, and ends in .yaml, .yml or .json';
        problems.warn('stray-file', `${file} is not read`, { file, hint });
      } else if (!isKnownService(environment, service)) {
        const hint = `delete the file if the service is gone, or rename it: ${suggest(service, services())}`;
        problems.error('unknown-service', `there is no service "${service}" in templates/ or base/`, {
          file,
          service,
          hint,
        });
      }
    }
  }
  for (const { text, at } of environment.settings().services) {
    const glob = text.replace(/^!/, '');
    if (glob !== '*' && !services().some(matcher([glob]))) {
      problems.warn('unknown-service', `no service matches "${glob}"`, { at, hint: suggest(glob, services()) });
    }
  }
}

export function checkUnitLayout(tree: Tree, { folder, holds }: Unit, problems: Problems): void {
  if (holds.every((name) => IN_UNIT.includes(name) || name === 'chart')) return;
  checkNames(tree, folder, IN_UNIT, problems);
  for (const name of holds.filter((each) => each.endsWith('.hbs'))) {
    const file = `${folder}/${name}`;
    problems.warn('stray-file', `${file} is not rendered`, { file, hint: `move it to ${folder}/files/` });
  }
}

export function checkWorkspaceLayout(workspace: Workspace, problems: Problems): void {
  for (const group of [...workspace.pipeline.groups.keys()].filter((name) => templateFolder(workspace.tree, name)))
    problems.error('invalid-setting', `"${group}" is the name of a group and of a service`, {
      file: PIPELINE,
      hint: 'rename the group',
    });
  for (const environment of workspace.environments()) warnOfIdleExceptions(environment, problems);
  for (const folder of [TEMPLATES, ENVIRONMENTS]) warnOfUnportable(folder, workspace.tree.list(folder), problems);
  // Git has no empty folders, but for a submodule that is not checked out.
  for (const file of workspace.tree.list(TEMPLATES).map((name) => `${TEMPLATES}/${name}`))
    if (isSubmodule(workspace.tree, file) && workspace.tree.list(file).length === 0)
      problems.error('submodule', `${file} is a git submodule that is not checked out`, {
        file,
        hint: 'copy its files in, as git subtree does',
      });
  for (const name of workspace.tree.list(ENVIRONMENTS)) {
    const file = pathOf({ name });
    if (!name.startsWith('.') && !workspace.has(name) && workspace.tree.entry(file)?.kind === 'folder') {
      const hint = 'add it to environments/pipeline.yaml, or remove the folder';
      problems.warn('stray-file', `${file} is not an environment of the pipeline`, { file, hint });
    }
  }
}

/** A `git revert` may take `version: 2` back, and leave the copies of another environment. */
function refuseUnreadCopies(environment: Environment, problems: Problems): void {
  const { tree, workspace } = environment;
  for (const unit of workspace.pipeline.version > 1 ? [] : tree.list(pathOf(environment, 'base'))) {
    const copy = parseKitCopy(unit);
    // In version 1 that may also be the name of an ordinary kit.
    if (
      !copy ||
      !environment.unitFolder(copy.service) ||
      environment.services().some((each) => kitsOf(each, [environment]).includes(unit))
    )
      continue;
    const file = pathOf(environment, 'base', unit);
    problems.error('format-version', `${file} is a service's own copy of a kit, which version 1 does not read`, {
      file,
      hint: 'write version: 2 in pipeline.yaml',
    });
  }
}

/** A misspelt name would leave a service on the usual terms, in silence. */
function warnOfIdleExceptions(environment: Environment, problems: Problems): void {
  const { name, stage, workspace } = environment;
  for (const { text, at } of stage.except.flatMap(({ services = [] }) => services)) {
    const known = [...new Set([...templateUnits(workspace.tree), ...environment.units()])].filter(
      (unit) => !isKit(unit),
    );
    const pattern = text.replace(/^!/, '');
    if (known.some(matcher(workspace.servicesNamed([pattern])))) continue;
    problems.warn('unknown-service', `"${pattern}" in "except" of ${name} matches no service`, {
      at,
      hint: suggest(pattern, known),
    });
  }
}

function isSubmodule(tree: Tree, folder: string): boolean {
  const lines = tree.entry('.gitmodules') ? tree.source('.gitmodules').text.split('\n') : [];
  return lines.some((line) => line.replace(/^\s*path\s*=/, '').trim() === folder);
}

function checkNames(tree: Tree, folder: string, known: readonly string[], problems: Problems): void {
  const names = tree.list(folder);
  for (const name of names.filter((each) => !known.includes(each) && !each.endsWith('.md'))) {
    // Beside a real values.yaml, a values.yaml.bak is no mistake.
    const absent = known.filter((each) => !names.some((other) => known.includes(other) && stem(other) === stem(each)));
    const alike = absent.filter((each) => each.includes('.') === (tree.entry(`${folder}/${name}`)?.kind === 'file'));
    const meantStem = nearest(stem(name), alike.map(stem));
    const meant = alike.find((each) => stem(each) === meantStem || each === stem(name));
    const file = `${folder}/${name}`;
    if (meant === undefined) {
      const hint =
        'a service has values.yaml and schema.yaml or schema.json; an environment has overlays/, local/ and environment.yaml';
      if (/^values\b.*\.(ya?ml|json)$/.test(name)) problems.warn('stray-file', `${file} is not read`, { file, hint });
      continue;
    }
    problems.error('stray-file', `${file} is not read, and looks like a misspelling`, {
      file,
      hint: `did you mean "${meant}"?`,
    });
  }
}
