import { formatKeyPath, partsOf, valueAt, type Environment, type Layer, type Problems } from '@envlift/workspace';

/** A default such as `localhost` renders without fault. `requireLocal` names the keys for which no default will do. */
export function requireLocal(
  environment: Environment,
  service: string,
  layers: readonly Layer[],
  problems: Problems,
): void {
  for (const unit of partsOf(environment, service)) {
    for (const { path, at } of unit.requireLocal) {
      const value = valueAt(layers.find(({ role }) => role === 'local')?.values, path);
      if ((value && value.kind !== 'null') || !environment.renders(service)) continue;
      const key = formatKeyPath(path);
      problems.error(
        'missing-value',
        `${service} requires a local value for "${key}", and ${environment.name} has none`,
        {
          at,
          key,
          hint: `set it in ${environment.local}/${service}.yaml`,
        },
      );
    }
  }
}
