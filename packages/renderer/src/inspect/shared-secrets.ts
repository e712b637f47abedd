import {
  isSecret,
  orUnknown,
  PIPELINE,
  placeOf,
  Problems,
  remember,
  Unknown,
  unlessRefused,
  type Environment,
  type Span,
  type StringValue,
  type Value,
  type Workspace,
} from '@envlift/workspace';
import { resolveValues } from '../values/resolve-values.js';

/** Every secret reference among some values, in order. */
export function secretsIn(values: Value | undefined): StringValue[] {
  const found: StringValue[] = [];
  const visit = (value: Value): void => {
    if (value.kind === 'map') value.entries.forEach(visit);
    else if (value.kind === 'list') value.items.forEach(visit);
    else if (value.tag !== undefined && isSecret(value)) found.push(value);
  };
  if (values) visit(values);
  return found;
}

function secretsOf(environment: Environment, service: string, faults = new Problems()): StringValue[] {
  return secretsIn(faults.attempt(() => resolveValues(environment, service, faults))?.values);
}

interface User {
  /** Only its name, so that its files need not be held. */
  environment: string;
  service: string;
}

/** For a run that judged only what differs from a base, which has passed. */
export interface SinceBase {
  base: Workspace;
  isJudged: (environment: string, service: string) => boolean;
}

/** What a run has covered. */
interface Coverage {
  /** The services that it was narrowed to, by environment. */
  seen: ReadonlyMap<string, readonly string[] | undefined>;
  inShard: ((service: string) => boolean) | undefined;
  changed: SinceBase | undefined;
}

/** Finds a reference that two environments use: most often a local value that travelled in an overlay. */
export class SharedSecrets {
  /** For each reference, who first uses it in each environment. */
  private readonly users = new Map<string, Map<string, User>>();

  note(environment: Environment, service: string, references: readonly string[]): void {
    for (const reference of references) {
      const users = remember(this.users, reference, () => new Map<string, User>());
      if (!users.has(environment.name)) users.set(environment.name, { environment: environment.name, service });
    }
  }

  /** Each reference of an environment, and the first service that has it. */
  of(name: string): [reference: string, service: string][] {
    return [...this.users].flatMap(([reference, users]) => {
      const user = users.get(name);
      return user ? [[reference, user.service]] : [];
    });
  }

  /**
   * A narrowed run reads the same services in the other environments. A shard reads all the rest, so that the shards
   * together miss nothing. So does a run over what has changed, once an environment has a reference that it lacked.
   */
  report(workspace: Workspace, { seen, inShard, changed }: Coverage, problems: Problems): void {
    const listed = workspace.pipeline.sharedSecrets.map(
      (pattern) => new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}(#.*)?$`),
    );
    const suspects = [...this.users.keys()].filter((reference) => !listed.some((pattern) => pattern.test(reference)));
    if (suspects.length === 0 || (changed && !this.hasNew(suspects, changed.base))) return;
    const isPartial = inShard !== undefined || changed !== undefined;
    const narrowed = [...seen.values()].every((services) => services)
      ? new Set([...seen.values()].flatMap((services) => services ?? []))
      : undefined;
    for (const other of workspace.environments().filter(({ name }) => isPartial || !seen.has(name))) {
      const isNoted = (service: string): boolean =>
        seen.has(other.name) && (inShard?.(service) ?? true) && (changed?.isJudged(other.name, service) ?? true);
      const isWanted = (service: string): boolean => (narrowed?.has(service) ?? true) && !isNoted(service);
      const outcome = orUnknown((faults) => this.read(other, isWanted, faults));
      // Another shard reports what is wrong with its own services.
      if (outcome instanceof Unknown && !seen.has(other.name))
        outcome.warn(problems, `whether ${other.name} uses one of the same secrets`, {
          hint: `mend what envlift check --env=${other.name} reports`,
        });
    }

    for (const reference of suspects) {
      // In the pipeline's order, so that every shard reports it alike.
      const users = [...workspace.pipeline.stages.keys()].flatMap((name) => this.users.get(reference)?.get(name) ?? []);
      const [first, ...others] = users;
      if (!first || others.length === 0) continue;
      const spanOf = ({ environment, service }: User): Span | undefined =>
        secretsOf(workspace.environment(environment), service).find(({ text }) => text === reference)?.at;
      const names = users.map(({ environment }) => environment);
      problems.error('shared-secret', `${names.join(' and ')} use the same secret, ${reference}`, {
        at: spanOf(first),
        details: others.map((user) => `${user.environment} has it from ${placeOf(spanOf(user))}`),
        hint: `put \${@env} in its path; if they are meant to share it, list it under sharedSecrets in ${PIPELINE}`,
      });
    }
  }

  private hasNew(references: readonly string[], base: Workspace): boolean {
    const had = new Map<string, Set<string>>();
    const hadBy = ({ environment, service }: User): Set<string> =>
      remember(had, `${environment}/${service}`, () => {
        const then = unlessRefused(() => {
          const state = base.environment(environment);
          return state.renders(service) ? secretsOf(state, service) : [];
        });
        return new Set(then?.map(({ text }) => text));
      });
    return references.some((reference) =>
      [...(this.users.get(reference)?.values() ?? [])].some((user) => !hadBy(user).has(reference)),
    );
  }

  private read(environment: Environment, isWanted: (service: string) => boolean, faults: Problems): void {
    const services = environment.services().filter((service) => isWanted(service) && environment.renders(service));
    environment.prefetch(services);
    for (const service of services)
      this.note(
        environment,
        service,
        secretsOf(environment, service, faults).map(({ text }) => text),
      );
  }
}
