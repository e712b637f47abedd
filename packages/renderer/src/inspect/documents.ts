import { parseDocuments, toSource, type Problems, type Value } from '@envlift/schema';
import type { RenderedService } from '../render-service.js';

interface Document {
  /** Of its file, below `rendered/<service>/`. */
  name: string;
  document: Value;
}

const known = new WeakMap<RenderedService, Document[]>();

/** Every document of a service's YAML and JSON artifacts. They are parsed only if a rule asks, and then once. */
export function documentsOf(rendered: RenderedService, problems: Problems): Document[] {
  const { environment, service, artifacts } = rendered;
  const documents =
    known.get(rendered) ??
    [...artifacts].flatMap(([name, { bytes }]) => {
      if (!/\.(ya?ml|json)$/i.test(name)) return [];
      const parsed =
        problems.attempt(() => parseDocuments(toSource(`${environment.folder}/rendered/${service}/${name}`, bytes))) ??
        [];
      return parsed.map((document) => ({ name, document }));
    });
  known.set(rendered, documents);
  return documents;
}
