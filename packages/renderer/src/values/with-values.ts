import { contractOf, type Shape } from '@envlift/schema';
import {
  orUnknown,
  partsOf,
  pastLimit,
  Problems,
  Unknown,
  type Environment,
  type Problem,
  type Unit,
} from '@envlift/workspace';
import { checkUnitLayout } from '../layout/check-layout.js';
import { resolveValues, type Resolved } from './resolve-values.js';

type Work<T> = (resolved: Resolved | undefined, units: readonly Unit[], problems: Problems) => T | undefined;

/** A service's values, with what is wrong with them not yet reported. */
export interface Resolution {
  environment: Environment;
  service: string;
  own: Problems;
  /** Undefined if there is nothing to go on with. */
  found: { resolved: Resolved | undefined; units: readonly Unit[] } | undefined;
}

/** Does some work with a service's values. Undefined if anything is wrong, and `problems` then says what, and for whom. */
export function withValues<T>(
  environment: Environment,
  service: string,
  problems: Problems,
  work: Work<T>,
): T | undefined {
  return withResolution(resolveService(environment, service), problems, work);
}

/** The first half of `withValues`. */
export function resolveService(environment: Environment, service: string): Resolution {
  const own = new Problems();
  const resolution: Resolution = { environment, service, own, found: undefined };
  resolution.found = attempt(resolution, () => {
    const resolved = resolveValues(environment, service, own);
    const units = partsOf(environment, service);
    units.forEach((unit) => checkUnitLayout(environment.tree, unit, own));
    return { resolved, units };
  });
  return resolution;
}

/** The second half. */
export function withResolution<T>(resolution: Resolution, problems: Problems, work: Work<T>): T | undefined {
  const { environment, service, own, found } = resolution;
  const result = found && attempt(resolution, () => work(found.resolved, found.units, own));
  const faults = own.all;
  if (faults.length === 0) return result;
  const secretKeys = orUnknown((unread) => secretKeysOf(environment, service, unread));
  for (const problem of faults)
    problems.add({ ...withoutSecrets(problem, secretKeys), environment: environment.name, service });
  return own.failed ? undefined : result;
}

function attempt<T>({ environment, service, own }: Resolution, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof RangeError) {
      const limit = error.message.includes('stack') ? 'nesting' : 'outputBytes';
      own.absorb(pastLimit(limit, `a schema or a template of ${service}`, { file: environment.unitFolder(service) }));
    } else own.absorb(error);
    return undefined;
  }
}

function secretKeysOf(environment: Environment, service: string, faults: Problems): string[] {
  const { spec = [], shape, problems } = contractOf(environment, service);
  faults.add(...problems);
  const marked = (at: Shape, depth: number): string[] =>
    [...(depth > 0 ? at.keys.keys() : [])].flatMap((key) =>
      at.child(key).secret ? [key] : marked(at.child(key), depth - 1),
    );
  return [...spec.flatMap(({ key, secret }) => (secret ? [key] : [])), ...marked(shape, 5)];
}

/** A fault of another kind may lie on a line that has a secret in plain text. */
function withoutSecrets(problem: Problem, keys: readonly string[] | Unknown): Problem {
  const { excerpt = '', file = '' } = problem;
  const isValues = /\.(ya?ml|json)$/.test(file) && !/\/schema\.\w+$/.test(file);
  // With no contract to ask, any line of values may have a secret.
  if (keys instanceof Unknown)
    return isValues && !/\/service\.\w+$/.test(file) ? { ...problem, excerpt: undefined } : problem;
  const key = isValues ? keys.find((each) => excerpt.includes(each)) : undefined;
  if (key === undefined) return problem;
  // A password that starts with ! or *, or follows its colon with no space, is quoted by the message itself.
  const quotesIt = /^(syntax|invalid-tag)$/.test(problem.code) || (problem.key?.includes(`${key}:`) ?? false);
  const vague = {
    message: `the line of ${key} cannot be read as it is meant`,
    key: undefined,
    hint: 'write key: !secret provider:path#field',
  };
  return { ...problem, excerpt: undefined, ...(quotesIt && vague) };
}
