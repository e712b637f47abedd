import { contractOf, type Shape } from '@envlift/schema';
import {
  checkUnitLayout,
  partsOf,
  pastLimit,
  Problems,
  unlessRefused,
  type Environment,
  type Problem,
} from '@envlift/workspace';
import { resolveValues, type Resolved } from './resolve-values.js';

/** Does some work with a service's values. Undefined if anything is wrong, and `problems` then says what, and for whom. */
export function withValues<T>(
  environment: Environment,
  service: string,
  problems: Problems,
  work: (resolved: Resolved | undefined, folders: string[], problems: Problems) => T | undefined,
): T | undefined {
  const own = new Problems();
  const result = own.attempt(() => {
    try {
      const resolved = resolveValues(environment, service, own);
      const folders = partsOf(environment, service).map(({ folder }) => folder);
      for (const folder of folders) checkUnitLayout(environment.tree, folder, own);
      return work(resolved, folders, own);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      const facts = { file: environment.unitFolder(service) };
      throw pastLimit(
        error.message.includes('stack') ? 'nesting' : 'outputBytes',
        `a schema or a template of ${service}`,
        facts,
      );
    }
  });
  const found = own.all;
  const secretKeys = found.length === 0 ? [] : (unlessRefused(() => secretKeysOf(environment, service)) ?? []);
  for (const problem of found)
    problems.add({ ...withoutSecrets(problem, secretKeys), environment: environment.name, service });
  return own.failed ? undefined : result;
}

function secretKeysOf(environment: Environment, service: string): string[] {
  const { spec = [], shape } = contractOf(environment, service);
  const marked = (at: Shape, depth: number): string[] =>
    [...(depth > 0 ? at.keys.keys() : [])].flatMap((key) =>
      at.child(key).secret ? [key] : marked(at.child(key), depth - 1),
    );
  return [...spec.flatMap(({ key, secret }) => (secret ? [key] : [])), ...marked(shape, 5)];
}

/** A fault of another kind may lie on a line that has a secret in plain text. */
function withoutSecrets(problem: Problem, keys: readonly string[]): Problem {
  const { excerpt = '', file = '' } = problem;
  const isValues = /\.(ya?ml|json)$/.test(file) && !/\/schema\.\w+$/.test(file);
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
