import type { ValidateFunction } from 'ajv';
import { remember } from './by-text.js';
import { compileSchema } from './compile-schema.js';
import type { Problem } from './problem.js';
import { Problems } from './problems.js';
import { Shape } from './shape.js';
import type { Workspace } from './workspace.js';

/** The schemas of a service and its kits. All of them apply. */
export interface Contract {
  shape: Shape;
  validators: ValidateFunction[];
  problems: Problem[];
}

const contracts = new WeakMap<Workspace, Map<string, Contract>>();

/** Services that add no schema to their kits' share one contract. */
export function contractOf(workspace: Workspace, folders: readonly string[]): Contract {
  const known = contracts.get(workspace) ?? new Map<string, Contract>();
  contracts.set(workspace, known);
  const stems = folders.map((folder) => `${folder}/schema`).filter((stem) => workspace.findValues(stem) !== undefined);
  return remember(known, stems.join('\0'), () => {
    const problems = new Problems();
    const usable = stems.flatMap(
      (stem) =>
        problems.attempt(() => {
          const schema = workspace.values(stem);
          return schema && { schema, validate: compileSchema(schema, problems) };
        }) ?? [],
    );
    return {
      shape: Shape.of(usable.map(({ schema }) => schema)),
      validators: usable.map(({ validate }) => validate),
      problems: problems.all,
    };
  });
}
