import { checkContract, contractOf, layersOf, type Environment, type MapValue, type Problems } from '@envlift/schema';
import { expandValues } from './expand-values.js';
import { mergeLayers } from './merge-layers.js';

/**
 * The values that a service's templates see. Undefined if they could not be worked out, as opposed to being
 * invalid: templates would then report only echoes of the same fault.
 */
export function resolveValues(
  environment: Environment,
  service: string,
  folders: string[],
  problems: Problems,
): MapValue | undefined {
  const contract = contractOf(environment.workspace, folders);
  problems.add(...contract.problems);
  const layers = layersOf(environment, service, folders, problems);
  if (problems.failed) return undefined;
  const merged = mergeLayers(layers, contract.shape, problems);
  const values = expandValues(merged, { env: environment.name, service }, problems);
  checkContract({ environment, service, contract, layers, values }, problems);
  return values;
}
