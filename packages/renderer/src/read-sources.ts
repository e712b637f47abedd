import { unlessRefused, type Environment } from '@envlift/workspace';
import { filesOfUnit, isTemplate } from './service-files.js';

const IN_UNIT = ['service', 'values', 'schema'];

/** Reads the files that some services are about to need. A file that cannot be read is reported when it is needed. */
export function readSources(environment: Environment, services: readonly string[]): void {
  const { tree, overlays, local } = environment;
  for (const service of services) {
    unlessRefused(() => {
      if (!environment.renders(service)) return;
      const folder = environment.unitFolder(service) ?? '';
      for (const stem of IN_UNIT) tree.readAhead(folder, stem);
      tree.readAhead(overlays, service);
      tree.readAhead(local, service);
      for (const path of filesOfUnit(tree, folder).outputs.values()) if (isTemplate(path)) tree.read(path);
    });
  }
}
