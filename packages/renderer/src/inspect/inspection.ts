import type { Environment, Problems, Workspace } from '@envlift/schema';
import { renderEnvironment, type Rendering } from '../render-environment.js';
import type { RenderedService } from '../render-service.js';
import { checkKubernetes } from './kubernetes.js';
import type { LeakSearch } from './leaks.js';
import { checkPolicy, compileRule } from './policies.js';
import { SharedSecrets } from './shared-secrets.js';
import { jobsFor, runValidators, type Job } from './validators.js';

/** Renders environments, and holds the results against what `pipeline.yaml` asks of them. */
export class Inspection {
  private readonly secrets = new SharedSecrets();
  private readonly seen = new Map<string, readonly string[] | undefined>();
  private readonly jobs: Job[] = [];

  constructor(
    private readonly problems: Problems,
    private readonly leaks?: LeakSearch,
  ) {}

  render(environment: Environment, only: readonly string[] | undefined): Rendering {
    const { problems } = this;
    const { policies, validators, kubernetes } = environment.rules;
    const usable = policies.filter((policy) => problems.attempt(() => compileRule(policy)));
    this.seen.set(environment.name, only);
    return renderEnvironment(environment, only, problems, (rendered) => {
      for (const policy of usable) checkPolicy(policy, rendered, problems);
      if (kubernetes) checkKubernetes(rendered, problems);
      this.secrets.note(environment.name, rendered.values);
      this.jobs.push(...validators.flatMap((validator) => jobsFor(validator, rendered)));
      this.searchForLeaks(rendered);
    });
  }

  /** What can be judged only when every environment has been seen. */
  finish(workspace: Workspace): void {
    this.secrets.report(workspace, this.seen, this.problems);
  }

  runValidators(root: string): Promise<void> {
    return runValidators(this.jobs, root, this.problems);
  }

  private searchForLeaks({ environment, service, artifacts, layers }: RenderedService): void {
    if (!this.leaks) return;
    for (const source of layers.flatMap(({ values }) => values.at?.source ?? []))
      this.leaks.addFrom(environment.tree, source.path);
    for (const [name, { bytes }] of artifacts)
      this.leaks.add(`${environment.folder}/rendered/${service}/${name}`, bytes);
  }
}
