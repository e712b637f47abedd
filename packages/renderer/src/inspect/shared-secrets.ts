import {
  isSecret,
  PIPELINE,
  placeOf,
  Problems,
  remember,
  unitsOf,
  type Environment,
  type StringValue,
  type Value,
  type Workspace,
} from '@envlift/schema';
import { resolveValues } from '../values/resolve-values.js';

/** Finds a reference that two environments use: most often a local value that travelled in an overlay. */
export class SharedSecrets {
  /** For each reference, where each environment first uses it. */
  private readonly users = new Map<string, Map<string, StringValue>>();

  note(name: string, value: Value): void {
    if (value.kind === 'map') for (const child of value.entries.values()) this.note(name, child);
    else if (value.kind === 'list') for (const item of value.items) this.note(name, item);
    else if (isSecret(value))
      remember(
        remember(this.users, value.text, () => new Map<string, StringValue>()),
        name,
        () => value,
      );
  }

  /** `seen` has the services that were noted, by environment. A narrowed run reads the same ones in the other environments. */
  report(workspace: Workspace, seen: ReadonlyMap<string, readonly string[] | undefined>, problems: Problems): void {
    const listed = workspace.pipeline.sharedSecrets.map(
      (pattern) => new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}(#.*)?$`),
    );
    const suspects = [...this.users.keys()].filter((reference) => !listed.some((pattern) => pattern.test(reference)));
    if (suspects.length === 0) return;
    const narrowed = [...seen.values()].every((services) => services)
      ? [...seen.values()].flatMap((services) => services ?? [])
      : undefined;
    for (const other of workspace.environments().filter(({ name }) => !seen.has(name))) this.read(other, narrowed);

    for (const reference of suspects) {
      const users = [...(this.users.get(reference) ?? [])];
      const [first, second] = users;
      if (!first || !second) continue;
      problems.error(
        'shared-secret',
        `${users.map(([name]) => name).join(' and ')} use the same secret, ${reference}`,
        {
          at: first[1].at,
          details: users.slice(1).map(([name, { at }]) => `${name} has it from ${placeOf(at)}`),
          hint: `put \${@env} in its path; if they are meant to share it, list it under sharedSecrets in ${PIPELINE}`,
        },
      );
    }
  }

  private read(environment: Environment, only: readonly string[] | undefined): void {
    new Problems().attempt(() => {
      const services = environment
        .services()
        .filter((service) => (only?.includes(service) ?? true) && environment.renders(service));
      environment.prefetch(services);
      for (const service of services) {
        const faults = new Problems();
        const resolved = faults.attempt(() =>
          resolveValues(environment, service, unitsOf(environment, service), faults),
        );
        if (resolved) this.note(environment.name, resolved.values);
      }
    });
  }
}
