import { Environment, unlessRefused, VALUES_ENDINGS } from '@envlift/workspace';

const IN_UNIT = ['service.yaml', 'values.yaml', 'schema.yaml', 'schema.json'];

/**
 * Reads the files that some services are about to need. System calls empty the processor's caches, so many in a row and
 * then much rendering are quicker than both in turn. A file that cannot be read is reported when it is needed.
 */
export function readSources(environment: Environment, services: readonly string[]): void {
  const { tree, folder } = environment;
  const layers = [`${folder}/overlays`, `${folder}/local`];
  for (const service of services) {
    unlessRefused(() => {
      if (!environment.renders(service)) return;
      tree.readAhead(environment.unitFolder(service) ?? '', IN_UNIT);
      const names = VALUES_ENDINGS.map((ending) => service + ending);
      for (const layer of layers) tree.readAhead(layer, names);
    });
  }
}
