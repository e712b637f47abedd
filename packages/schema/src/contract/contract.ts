import type { ValidateFunction } from 'ajv';
import { remember } from '../by-text.js';
import type { Problem } from '../problem.js';
import { Problems } from '../problems.js';
import type { Base } from '../service.js';
import { checkScopes, parseSpec, type Declaration } from '../spec/parse-spec.js';
import { splitPath } from '../store.js';
import type { Workspace } from '../workspace.js';
import { bundleSchema } from './bundle-schema.js';
import { compileSchema } from './compile-schema.js';
import { Shape } from './shape.js';

/** The schemas and the `env.spec` files of a service and its kits. All of them apply. */
export interface Contract {
  shape: Shape;
  validators: ValidateFunction[];
  /** From the lowest kit's to the service's. Undefined if there is no `env.spec`. */
  spec: Declaration[] | undefined;
  problems: Problem[];
}

const contracts = new WeakMap<Base, Map<string, Contract>>();

/** Services that add nothing to the contracts of their kits share one. */
export function contractOf(base: Base, units: readonly string[]): Contract {
  const known = contracts.get(base) ?? new Map<string, Contract>();
  contracts.set(base, known);
  const { workspace } = base;
  const parts = units.map((unit) => {
    const folder = base.unitFolder(unit) ?? '';
    const spec = workspace.tree.entry(`${folder}/env.spec`) ? `${folder}/env.spec` : undefined;
    return { unit, folder, schema: workspace.findValues(`${folder}/schema`), spec };
  });
  const key = parts.flatMap(({ schema, spec }) => [schema ?? [], spec ?? []].flat()).join('\0');
  return remember(known, key, () => {
    const problems = new Problems();
    const usable = parts.flatMap(
      ({ unit, folder, schema: path = '' }) =>
        problems.attempt(() => {
          const written = workspace.values(`${folder}/schema`);
          const schema = written && bundleSchema(base, written, `${unit}/${splitPath(path)[1]}`);
          return schema && { schema, validate: compileSchema(schema, problems) };
        }) ?? [],
    );
    const specs = parts.flatMap(({ spec }) => spec ?? []);
    return {
      shape: Shape.of(usable.map(({ schema }) => schema)),
      validators: usable.map(({ validate }) => validate),
      spec:
        specs.length === 0
          ? undefined
          : specs.flatMap((path) => problems.attempt(() => readSpec(workspace, path, problems)) ?? []),
      problems: problems.all,
    };
  });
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
