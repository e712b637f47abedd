import { checkKubernetes, CustomCheck, documentsOf } from '@envlift/artifacts';
import { checkPolicy, compileRule, isOfChange, type LeakSearch } from '@envlift/schema';
import { pathOf, type Environment, type Host, type Problem, type Problems, type Workspace } from '@envlift/workspace';
import { DEPTH } from '../passes/passes.js';
import { renderEnvironment, type Extras } from '../render-environment.js';
import type { RenderedService } from '../render-service.js';
import type { Rendering } from '../rendering.js';
import { secretsIn, SharedSecrets, type SinceBase } from './shared-secrets.js';
import { jobsFor, runValidators, type Job } from './validators.js';

/** Renders environments, and holds the results against what `pipeline.yaml` asks of them. */
export class Inspection {
  private readonly secrets = new SharedSecrets();
  private readonly seen = new Map<string, readonly string[] | undefined>();
  private readonly jobs: Job[] = [];

  constructor(
    private readonly problems: Problems,
    private readonly extras: Pick<Extras, 'cache' | 'staging' | 'inShard' | 'skipsTools' | 'ahead'> & {
      leaks?: LeakSearch;
    } = {},
  ) {}

  /** `changed` leaves out the other services as a shard does: the environment's layout is still judged whole. */
  render(environment: Environment, only: readonly string[] | undefined, changed?: ReadonlySet<string>): Rendering {
    const { problems } = this;
    const { policies, validators, kubernetes } = environment.rules;
    const usable = policies.filter((policy) => problems.attempt(() => compileRule(policy)) && !isOfChange(policy));
    const custom = kubernetes ? new CustomCheck(environment) : undefined;
    const { inShard: ofShard } = this.extras;
    const inShard = changed
      ? (service: string): boolean => changed.has(service) && (ofShard?.(service) ?? true)
      : ofShard;
    this.seen.set(environment.name, only);
    const rendering = renderEnvironment(environment, only, problems, {
      ...this.extras,
      inShard,
      depth: this.extras.leaks ? DEPTH.searched : DEPTH.inspected,
      recall: (service, { references, kinds }) => {
        this.secrets.note(environment, service, references);
        custom?.recall(service, kinds);
      },
      inspect: (rendered, own) => {
        for (const policy of usable) checkPolicy(policy, rendered, () => documentsOf(rendered, own), own);
        if (kubernetes) checkKubernetes(rendered, own);
        const kinds = custom?.add(rendered, own);
        const references = secretsIn(rendered.values).map(({ text }) => text);
        this.secrets.note(environment, rendered.service, references);
        const jobs = validators.flatMap((validator) => jobsFor(validator, rendered));
        this.jobs.push(...jobs);
        this.searchForLeaks(rendered);
        // A validator is a program, and may say something else next time.
        return jobs.length === 0 ? { references, kinds } : undefined;
      },
    });
    const isWhole = !only && !inShard && !this.extras.skipsTools;
    problems.attempt(() => custom?.report(isWhole, problems));
    return rendering;
  }

  /** Takes in what another thread's inspection found. */
  adopt(environment: Environment, only: readonly string[] | undefined, outcome: Outcome): Rendering {
    this.seen.set(environment.name, only);
    for (const problem of outcome.problems) this.problems.add(problem);
    for (const [reference, service] of outcome.references) this.secrets.note(environment, service, [reference]);
    return outcome.rendering;
  }

  referencesOf(name: string): Outcome['references'] {
    return this.secrets.of(name);
  }

  /** What can be judged only when every environment has been seen. */
  finish(workspace: Workspace, changed?: SinceBase): void {
    const { seen, extras } = this;
    this.secrets.report(workspace, { seen, inShard: extras.inShard, changed }, this.problems);
  }

  runValidators(root: string, host: Host): Promise<void> {
    return runValidators(this.jobs, root, host, this.problems);
  }

  private searchForLeaks({ environment, service, artifacts, layers, tools }: RenderedService): void {
    const { leaks } = this.extras;
    if (!leaks) return;
    // Someone else's chart may show a made-up key as an example. What reaches an artifact is searched there.
    const written = layers.filter(({ role }) => role !== 'chart' || !tools?.helm?.named);
    for (const source of written.flatMap(({ values }) => values.at?.source ?? []))
      leaks.addFrom(environment.tree, source.path);
    for (const [name, { bytes }] of artifacts) leaks.add(`${pathOf(environment, 'rendered', service)}/${name}`, bytes);
  }
}

/** What came of one environment in another thread. */
export interface Outcome {
  rendering: Rendering;
  problems: Problem[];
  /** Each secret reference, and the first service that has it. */
  references: [reference: string, service: string][];
}
