import { ChartRepositories, isTag, OciRepository, type Credentials } from '@envlift/forge';
import { requireValue, requireValues } from '@envlift/renderer';
import {
  Environment,
  findItems,
  isCollection,
  Problems,
  refusal,
  remember,
  renamesOf,
  scalarText,
  TEMPLATES,
  templatesOf,
  toolSettingsOf,
  type Host,
  type Update,
} from '@envlift/workspace';
import { newerByPattern, newerCharts, newerInRange } from './newer-tags.js';
import { PastVersions, type Written } from './past-versions.js';

/** One key, or one chart, that is watched in one environment. */
export interface Watch {
  environment: Environment;
  /** A chart may be a kit's. */
  service: string;
  update: Update;
}

export interface Newer {
  from: string;
  /** Undefined if there is nothing newer. */
  to: string | undefined;
  /** Those above it that were rolled back. */
  passedOver: string[];
}

/** `registry.example.com/api:1.2.3@sha256:…`, of which any part may be the whole value. */
const REFERENCE = /^(?<name>(?!sha\d+:)[^@]*:)?(?<tag>(?!sha\d+:)[^@]*)(?<at>@)?(?<digest>sha\d+:[\da-f]+)?$/;

/** Asks registries and chart repositories, each thing once. */
export class Finder {
  readonly charts: ChartRepositories;
  private readonly credentials = new Map<string, Promise<Credentials | undefined>>();
  private readonly repositories = new Map<string, OciRepository>();
  private readonly tags = new Map<string, Promise<string[]>>();

  constructor(private readonly host: Host) {
    this.charts = new ChartRepositories(host);
  }

  async find({ environment, service, update }: Watch, past: PastVersions): Promise<Newer> {
    const names = [service, ...renamesOf(environment, service).formerNames];
    const inTemplates = (file: string): string[] => names.map((name) => `${TEMPLATES}/${name}/${file}`);
    if (update.image === undefined) {
      const templates = templatesOf(environment.workspace);
      const chart = toolSettingsOf(templates, service)?.helm?.named;
      if (!chart)
        throw refusal('invalid-setting', `${service} names no chart`, {
          hint: 'give it helm: with chart, repository and version',
        });
      const newer = newerCharts(await this.charts.versions(chart), chart.version, update.semver, chart.chart);
      return {
        from: chart.version,
        ...(await firstNew(newer, past, { stems: inTemplates('service'), path: ['helm', 'version'] })),
      };
    }

    const { image, path } = update;
    const resolved = requireValues(environment, service, new Problems());
    const value = requireValue(resolved, findItems(resolved.values, path), { env: environment.name, service });
    const from = isCollection(value) || value.kind === 'null' ? '' : scalarText(value);
    const { name = '', tag = '', at = '', digest } = REFERENCE.exec(from)?.groups ?? {};
    const layers = ['overlays', 'local'].flatMap((layer) =>
      names.map((each) => `${environment.folder}/${layer}/${each}`),
    );
    const written = { stems: [...layers, ...inTemplates('values')], path };
    const repository = remember(this.repositories, image, () => new OciRepository(image, this.host, this.credentials));
    if ('digestOf' in update) {
      if (!isTag(update.digestOf))
        throw refusal('invalid-setting', `"${update.digestOf}" is not a valid tag`, {
          hint: 'write one such as stable',
        });
      const found = (await repository.manifest(update.digestOf)).digest;
      const { to, passedOver } = await firstNew(found === digest ? [] : [found], past, written);
      return { from, to: to && (at === '' ? to : `${name}${tag}@${to}`), passedOver };
    }
    const tags = await remember(this.tags, image, () => repository.tags());
    const newer =
      'pattern' in update
        ? newerByPattern(tags, tag, update.pattern, image)
        : newerInRange(tags, tag, update.semver, image);
    const { to, passedOver } = await firstNew(newer, past, written);
    // A runtime goes by the digest, so to keep the old one would change nothing.
    const pin = to !== undefined && digest !== undefined ? `@${(await repository.manifest(to)).digest}` : '';
    return { from, to: to && name + to + pin, passedOver };
  }
}

async function firstNew(
  candidates: readonly string[],
  past: PastVersions,
  written: Written,
): Promise<Omit<Newer, 'from'>> {
  const passedOver: string[] = [];
  for (const candidate of candidates) {
    if (!(await past.has(written, candidate))) return { to: candidate, passedOver };
    passedOver.push(candidate);
  }
  return { to: undefined, passedOver };
}
