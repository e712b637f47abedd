import type { Problems } from '../problems/problems.js';
import type { Value } from '../values/value.js';
import { Settings } from './settings.js';

/** What a chart is told of an environment's cluster. */
export interface Cluster {
  version: string;
  apis: string[];
}

/** Helm's own default follows its version, so it is never used. This one is part of the rendered bytes, and stays. */
const DEFAULT_VERSION = '1.33.0';

export function readCluster(value: Value | undefined, problems: Problems): Cluster {
  const cluster = new Settings(value, '"cluster"', problems, ['version', 'apis']);
  const written = cluster.name('version')?.text ?? DEFAULT_VERSION;
  const [, minor, patch = '.0', suffix = ''] = /^v?(\d+\.\d+)(\.\d+)?([-+][\w.+-]+)?$/.exec(written) ?? [];
  if (minor === undefined) cluster.refuse('version', 'is not a version of Kubernetes', 'write one such as 1.31.0');
  const apis = cluster.texts('apis') ?? [];
  if (apis.some((api) => !/^[\w.-]+(\/[\w.-]+)*$/.test(api)))
    cluster.refuse('apis', 'has an item that is not an API', 'write each as group/version, or group/version/Kind');
  return { version: `v${minor ?? ''}${patch}${suffix}`, apis };
}
