// The published library. Whatever is exported here is promised for good.
// Each function is a command: it takes the flags as options, and rejects with an EnvliftError where that exits 1 or 2.
import type {
  PromoteOptions,
  ReleaseResult,
  RollbackOptions,
  SnapshotOptions,
  SnapshotResult,
  StatusOptions,
  StatusResult,
} from '@envlift/promoter/results';
import type { CheckResult, RenderOptions, RenderResult } from '@envlift/renderer/results';
import type { InitOptions, InitResult } from './init/init.js';

export { EnvliftError, type Problem } from '@envlift/schema/problem';
export type { Plan } from '@envlift/promoter/results';
export type { CheckResult, InitOptions, InitResult, PromoteOptions, ReleaseResult, RenderOptions, RenderResult };
export type { RollbackOptions, SnapshotOptions, SnapshotResult, StatusOptions, StatusResult };

export async function init(options?: InitOptions): Promise<InitResult> {
  return (await import('./init/init.js')).init(options);
}

export async function validate(options?: RenderOptions): Promise<CheckResult> {
  return (await import('@envlift/renderer')).validate(options);
}

export async function render(options?: RenderOptions): Promise<RenderResult> {
  return (await import('@envlift/renderer')).render(options);
}

export async function check(options?: RenderOptions): Promise<CheckResult> {
  return (await import('@envlift/renderer')).check(options);
}

export async function status(options?: StatusOptions): Promise<StatusResult> {
  return (await import('@envlift/promoter')).status(options);
}

export async function promote(options: PromoteOptions): Promise<ReleaseResult> {
  return (await import('@envlift/promoter')).promote(options);
}

export async function snapshot(options?: SnapshotOptions): Promise<SnapshotResult> {
  return (await import('@envlift/promoter')).snapshot(options);
}

export async function rollback(options: RollbackOptions): Promise<ReleaseResult> {
  return (await import('@envlift/promoter')).rollback(options);
}
