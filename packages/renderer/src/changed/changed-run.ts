import { servicesFor, unlessRefused, type Environment } from '@envlift/workspace';
import type { SinceBase } from '../inspect/shared-secrets.js';
import type { CheckResult } from '../results.js';
import type { Reach, Scope } from './scope.js';

interface Narrowing {
  selected: readonly string[] | undefined;
  inShard: ((service: string) => boolean) | undefined;
}

/** One run of `check --changed`: what it judges in each environment, and what it has left out. */
export class ChangedRun {
  private readonly reaches = new Map<string, Reach>();
  private leftOut = 0;

  constructor(
    private readonly scope: Scope,
    environments: readonly Environment[],
    { selected, inShard }: Narrowing,
  ) {
    for (const { name, workspace } of environments) {
      // A tree of its own, so that the list of its services need not be held.
      const environment = workspace.afresh().environment(name);
      this.reaches.set(name, scope.of(environment));
      if (this.isWhole(name)) continue;
      const isLeftOut = (service: string): boolean =>
        environment.renders(service) && (inShard?.(service) ?? true) && !this.isJudged(name, service);
      const services = (): string[] => (selected ? servicesFor(environment, selected) : environment.services());
      this.leftOut += unlessRefused(() => services().filter(isLeftOut).length) ?? 0;
    }
  }

  isWhole(environment: string): boolean {
    return !this.leavesOut(environment) && this.servicesOf(environment) === undefined;
  }

  leavesOut(environment: string): boolean {
    return this.reaches.get(environment) === undefined;
  }

  /** Undefined unless only some are judged. */
  servicesOf(environment: string): ReadonlySet<string> | undefined {
    const reach = this.reaches.get(environment);
    return reach instanceof Set ? reach : undefined;
  }

  sinceBase(): SinceBase | undefined {
    const { base } = this.scope;
    const isAllWhole = [...this.reaches.keys()].every((name) => this.isWhole(name));
    return base && !isAllWhole ? { base, isJudged: (name, service) => this.isJudged(name, service) } : undefined;
  }

  summary(): Pick<CheckResult, 'leftOut' | 'widened'> {
    const widened = [...this.reaches].flatMap(([environment, reach]) =>
      reach && 'because' in reach ? { environment, because: reach.because } : [],
    );
    return { leftOut: this.leftOut, widened };
  }

  isJudged(environment: string, service: string): boolean {
    return this.isWhole(environment) || this.servicesOf(environment)?.has(service) === true;
  }
}
