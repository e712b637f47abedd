import type { CheckResult, RenderOptions } from '@envlift/renderer/results';
import { listOf, refusal, validateVariables } from '@envlift/schema';

export interface ValidateOptions extends RenderOptions {
  /** Check the process's environment against this `env.spec`, and not a workspace. */
  spec?: string;
  envFile?: string;
  /** Another name for `envFile`. */
  dotenv?: string;
  strict?: boolean;
}

export interface ValidateResult extends CheckResult {
  /** With `spec`: how many are declared. */
  variables?: number;
}

export async function validate({
  spec,
  dotenv,
  envFile = dotenv,
  strict,
  ...options
}: ValidateOptions): Promise<ValidateResult> {
  if (spec === undefined) {
    if (envFile === undefined && !strict) return (await import('@envlift/renderer')).validate(options);
    throw refusal('usage', '--env-file and --strict go with --spec', { hint: 'add --spec env.spec' });
  }
  const [environment, other] = listOf(options.env);
  if (other !== undefined || options.service !== undefined) {
    throw refusal('usage', '--spec checks one environment, and no service', {
      hint: 'give one --env, and no --service',
    });
  }
  const result = validateVariables({
    cwd: options.cwd ?? '.',
    spec,
    environment,
    envFile,
    variables: process.env,
    strict: strict ?? false,
  });
  return { environments: 1, services: 0, artifacts: 0, ...result };
}
