import type { ErrorObject, ValidateFunction } from 'ajv';

/** An error of the validator, with those of the branches that it sums up. */
export interface Fault {
  error: ErrorObject;
  branches: ErrorObject[];
  /** Which of the validators found it. */
  index: number;
}

const SUMS_UP = /^(anyOf|oneOf|contains|propertyNames)$/;

/** A branch that failed is not a fault. That all of them did is, and Ajv reports that right after them. */
export function faultsOf(validators: readonly ValidateFunction[], data: unknown): Fault[] {
  return validators.flatMap((validate, index) => {
    const faults: Fault[] = [];
    for (const error of validate(data) ? [] : (validate.errors ?? [])) {
      const branches: ErrorObject[] = [];
      while (SUMS_UP.test(error.keyword) && isBranchOf(error, faults.at(-1)?.error)) {
        const inner = faults.pop() as Fault;
        branches.unshift(...inner.branches, inner.error);
      }
      // A `then` that fails has errors of its own.
      if (error.keyword !== 'if') faults.push({ error, branches, index });
    }
    return faults;
  });
}

function isBranchOf(summary: ErrorObject, error: ErrorObject | undefined): boolean {
  if (!error || !`${error.instancePath}/`.startsWith(`${summary.instancePath}/`)) return false;
  if (summary.keyword === 'propertyNames') return error.propertyName !== undefined;
  // An error from behind a $ref has the path of its target, and so is not beside the summary either.
  const parent = summary.schemaPath.slice(0, -summary.keyword.length);
  const isBeside =
    error.schemaPath.startsWith(parent) &&
    !/^(\$defs|definitions|x-envlift-files)\//.test(error.schemaPath.slice(parent.length));
  return error.schemaPath.startsWith(`${summary.schemaPath}/`) || !isBeside;
}
