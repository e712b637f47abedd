import { formatKeyPath, refusal, type Source, type Value } from '@envlift/schema';
import type { Slot } from '../formats/format.js';
import type { Budget } from './budget.js';
import { HELPERS, type Files } from './helpers.js';
import { explainMissing, lookUp, type Scope } from './scope.js';
import type { Call, Expression } from './syntax.js';

export interface Surroundings {
  source: Source;
  files: Files;
  budget: Budget;
}

/** The value of an expression, which must have one. */
export function evaluate(expression: Expression, scope: Scope, around: Surroundings, why?: string): Slot {
  const value = attempt(expression, scope, around);
  if (value) return slotOf(expression, value, around.source);
  const { name, at } = slotOf(expression, { kind: 'null' }, around.source);
  const isPath = expression.type === 'path';
  throw refusal('missing-value', `there is no value "${name}"`, {
    at,
    key: isPath ? formatKeyPath(expression.keys) : undefined,
    details: why === undefined ? undefined : [why],
    hint: isPath ? explainMissing(expression, scope) : 'set it, or test for it with #if',
  });
}

/** The value of an expression, or undefined if it is missing. Only `if`, `unless` and `default` may ask so. */
export function attempt(expression: Expression, scope: Scope, around: Surroundings): Value | undefined {
  if (expression.type === 'constant') return expression.value;
  if (expression.type === 'path') return lookUp(expression, scope);

  const params = subjectFirst(expression);
  const run = HELPERS.get(expression.helper)?.run;
  if (!run) return firstPresent(params, scope, around);
  const [, message] = params;
  const why = expression.helper === 'required' && message?.type === 'constant' ? message.value : undefined;
  const args = params.map((param) => evaluate(param, scope, around, why?.kind === 'string' ? why.text : undefined));
  if (expression.helper !== 'lookup') for (const arg of args) around.budget.fit(arg.value, arg.at);
  return run(args as [Slot, Slot], around.files);
}

export function slotOf({ start, end }: Expression, value: Value, source: Source): Slot {
  return { value, name: source.text.slice(start, end), at: { source, start, end } };
}

/** Helm puts the fallback or the message first. A constant is never the value to test, so both orders can be read. */
function subjectFirst({ helper, params }: Call): Expression[] {
  const [first, second] = params;
  const swapped = (helper === 'default' || helper === 'required') && params.length === 2 && first?.type === 'constant';
  return swapped && second && second.type !== 'constant' ? [second, first] : params;
}

/** `false`, `0` and `""` are values that someone chose, so only what is missing or null falls back. */
function firstPresent(params: Expression[], scope: Scope, around: Surroundings): Value {
  for (const param of params.slice(0, -1)) {
    const value = attempt(param, scope, around);
    if (value && value.kind !== 'null') return value;
  }
  return evaluate(params.at(-1) as Expression, scope, around).value;
}
