import {
  ByText,
  Environment,
  originalOf,
  parseKitCopy,
  partsOf,
  Problems,
  remember,
  splitPath,
  unlessRefused,
  type Base,
  type Layer,
  type MapValue,
  type Problem,
  type Workspace,
} from '@envlift/workspace';
import { checkScopes, parseSpec, type Declaration } from '../spec/parse-spec.js';
import { bundleSchema } from './bundle-schema.js';
import { compileSchema, type SchemaTest } from './compile-schema.js';
import { Shape } from './shape.js';

/** The schemas and the `env.spec` files of a service and its kits. All of them apply. */
export interface Contract {
  shape: Shape;
  /** Each with the files that it refers to inside it. Its places may be those of another copy. */
  schemas: MapValue[];
  tests: SchemaTest[];
  /** The units whose files its schemas refer to. */
  refersTo: string[];
  /** From the lowest kit's to the service's. Undefined if there is no `env.spec`. */
  spec: Declaration[] | undefined;
  problems: Problem[];
}

const contracts = new WeakMap<Base, Map<string, Contract>>();
/** Contracts that are the same wherever their schemas lie: they have no value with a place, no reference and no problem. */
const placeless = new ByText<{ contract?: Contract }>();

/** Services that add nothing to the contracts of their kits share one. */
export function contractOf(base: Base, service: string): Contract {
  const known = contracts.get(base) ?? new Map<string, Contract>();
  contracts.set(base, known);
  const { workspace } = base;
  const units = partsOf(base, service).filter(({ holds }) => holds.some(isOfContract));
  // A schema may refer to a file of any kit, and so to the service's own copy of that.
  const hasCopies =
    base instanceof Environment &&
    base.kitCopies().size > 0 &&
    [...base.kitCopies()].some((copy) => parseKitCopy(copy)?.service === service);
  const seen: Base = hasCopies
    ? {
        workspace,
        units: () => base.units(),
        unitFor: (kit) => kit,
        unitFolder: (unit) => base.unitFolder(base.unitFor(unit, service)),
      }
    : base;
  const key = units.reduce((names, { name }) => `${names}/${name}`, hasCopies ? `@${service}` : '');
  return remember(known, key, () => {
    const parts = units.map(({ name, folder, holds }) => ({
      unit: hasCopies ? originalOf(name) : name,
      folder,
      schema: workspace.findValues(`${folder}/schema`),
      spec: holds.includes('env.spec') ? `${folder}/env.spec` : undefined,
    }));
    const texts = unlessRefused(() =>
      parts
        .map(({ schema }) => (schema === undefined ? '' : splitPath(schema)[1] + workspace.tree.source(schema).text))
        .join('\0'),
    );
    if (texts === undefined || /default|\$\w*[rR]ef|\\[uUx\n]/.test(texts) || parts.some(({ spec }) => spec))
      return readContract(seen, parts);
    const shared = placeless.get(texts, () => ({}));
    const contract = shared.contract ?? readContract(seen, parts);
    if (contract.problems.length === 0) shared.contract = contract;
    return contract;
  });
}

const isOfContract = (name: string): boolean => name === 'env.spec' || name.startsWith('schema.');

/** The paths of one unit's files of a contract. */
interface Part {
  unit: string;
  folder: string;
  schema: string | undefined;
  spec: string | undefined;
}

function readContract(base: Base, parts: readonly Part[]): Contract {
  const { workspace } = base;
  const problems = new Problems();
  const refersTo = new Set<string>();
  const usable = parts.flatMap(
    ({ unit, folder, schema: path = '' }) =>
      problems.attempt(() => {
        const written = workspace.values(`${folder}/schema`);
        const schema =
          written && bundleSchema(base, { schema: written, name: `${unit}/${splitPath(path)[1]}` }, refersTo, problems);
        return schema && { schema, test: compileSchema(schema, problems) };
      }) ?? [],
  );
  const specs = parts.flatMap(({ spec }) => spec ?? []);
  return {
    shape: Shape.of(usable.map(({ schema }) => schema)),
    schemas: usable.map(({ schema }) => schema),
    tests: usable.map(({ test }) => test),
    refersTo: [...refersTo],
    spec:
      specs.length === 0
        ? undefined
        : specs.flatMap((path) => problems.attempt(() => readSpec(workspace, path, problems)) ?? []),
    problems: problems.all,
  };
}

function readSpec(workspace: Workspace, path: string, problems: Problems): Declaration[] {
  const spec = parseSpec(workspace.tree.source(path), problems);
  // A copy in base/ may be older than the pipeline, and only a promotion can mend it.
  checkScopes(
    spec,
    workspace.environments().map(({ name }) => name),
    path.startsWith('templates/') ? 'error' : 'warn',
    problems,
  );
  return spec.declarations;
}

/** The merged values of one service in one environment, and what they were made from. */
export interface Merged {
  environment: Environment;
  service: string;
  contract: Contract;
  layers: readonly Layer[];
  values: MapValue;
}
