import { shapeAt } from '@envlift/schema';
import { Problems, valueAt, type Environment, type KeyPath } from '@envlift/workspace';
import { renderWith } from './render-service.js';
import { isTemplate, serviceFiles } from './service-files.js';
import { Reads } from './template/reads.js';
import { ChartKeys } from './tools/helm/chart-keys.js';
import { KeyReads } from './values/key-reads.js';
import type { Resolved } from './values/resolve-values.js';
import { withValues } from './values/with-values.js';

/** What a service does with its keys. */
export class Usage {
  private constructor(
    readonly resolved: Resolved,
    private readonly reads: KeyReads,
    private readonly templates: () => string[],
  ) {}

  /** Undefined if the service is not there, or does not render. */
  static of(environment: Environment, service: string): Usage | undefined {
    if (environment.unitFolder(service) === undefined) return undefined;
    return withValues(environment, service, new Problems(), (resolved) => {
      const reads = new Reads();
      if (!resolved || !renderWith({ ...resolved, environment, service }, resolved.values, reads)) return undefined;
      const { outputs, partials } = serviceFiles(environment, service);
      const templates = [...outputs.values()].filter(isTemplate);
      const texts = (): string[] =>
        [
          ...templates.map((path) => environment.tree.source(path)),
          ...Array.from(partials.values(), (read) => read()),
        ].map(({ text }) => text);
      // With no template and no tool, the values are for `export`, `exec` or `serve`.
      return new Usage(
        resolved,
        new KeyReads(resolved, templates.length > 0 || resolved.tools ? reads : undefined),
        texts,
      );
    });
  }

  /** Whether a template, an `!expand` string or the chart reads the key, or anything below it. */
  isRead(path: KeyPath): boolean {
    const { chart, values } = this.resolved;
    const isForChart = chart && valueAt(values, path) && !ChartKeys.of(chart).firstUnknown(path);
    return isForChart === true || this.reads.has(path);
  }

  /** Whether a template has the key's name between braces, and does not only write or loop over what is above it. */
  isNamed(path: KeyPath): boolean {
    const tags = this.templates().flatMap((text) => text.match(/\{\{[^]*?\}\}/g) ?? []);
    return tags.some((tag) => tag.split(/[^\w-]+/).includes(path.at(-1) ?? ''));
  }

  /** Whether a contract names the key. */
  isInContract(path: KeyPath): boolean {
    const { contract, values } = this.resolved;
    const parent = path.slice(0, -1);
    const key = path.at(-1) ?? '';
    const inSpec = parent.join() === 'env' && contract.spec?.some((each) => each.key === key);
    return inSpec === true || shapeAt(contract.shape, values, parent).keys.has(key);
  }

  /** Whether what travels knows the key: a contract, the base or the overlay. */
  isDeclared(path: KeyPath): boolean {
    const travelling = this.resolved.layers.filter(({ role }) => role !== 'local' && role !== 'environment');
    return this.isInContract(path) || travelling.some(({ values }) => valueAt(values, path) !== undefined);
  }
}
