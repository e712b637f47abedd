import type { ValueChange } from '@envlift/artifacts';
import { serviceFiles, renderService, renderWith, type RenderedService } from '@envlift/renderer';
import {
  formatKeyPath,
  isSecret,
  parseKeyPath,
  pathOf,
  placeOf,
  Problems,
  remember,
  twoWay,
  unlessRefused,
  valueAt,
  withPicks,
  type Environment,
} from '@envlift/workspace';
import { ChangedPlaces } from './changed-places.js';
import { TextIndex } from './text-index.js';
import { changedSources, ToolCauses } from './tool-causes.js';

const MOST_TRIALS = 30;

type Leaf = ReturnType<typeof twoWay>[number];

/**
 * Says what made an artifact of one service change. Where more than one thing could have, each changed value is put
 * back in turn and the service rendered again: what then differs depends on that value.
 */
export class Causes {
  private readonly old: RenderedService | undefined;
  private readonly now: RenderedService | undefined;
  private readonly leaves: Leaf[];
  private readonly templates: string[];
  private readonly tools: ToolCauses | undefined;
  /** Where the new templates make something else of the new values than the old ones do. */
  private byTemplates: { places: ChangedPlaces | undefined } | undefined;
  private readonly trials = new Map<Leaf, ChangedPlaces | undefined>();
  private readonly wasStale = new Map<string, boolean>();
  private texts: Record<'added' | 'removed', TextIndex<Leaf>> | undefined;

  constructor(
    private readonly before: Environment,
    private readonly after: Environment,
    private readonly service: string,
  ) {
    const render = (each: Environment): RenderedService | undefined =>
      unlessRefused(() => (each.renders(service) ? renderService(each, service, new Problems(), 'never') : undefined));
    this.old = render(before);
    this.now = render(after);
    const { old, now } = this;
    this.tools = old && now && (old.tools ?? now.tools) ? new ToolCauses(old, now) : undefined;
    this.leaves = old && now ? twoWay(old.values, now.values).filter((leaf) => !this.tools?.isOfUpgrade(leaf)) : [];
    this.templates = old && now && !this.tools ? changedSources(before, after, service, /^(files|partials)\//) : [];
  }

  get usesTools(): boolean {
    return this.tools !== undefined;
  }

  of(
    file: string,
    change: ValueChange | undefined,
    committed: Buffer | undefined,
  ): { causes: string[]; secret: boolean } {
    const { old, now, leaves, templates } = this;
    if (!old || !now) return { causes: this.ofService(), secret: false };
    if (this.tools) {
      const named = this.byText(change);
      const likely = named.length > 0 || this.tools.isAny ? named : leaves;
      const places = likely.flatMap((leaf) => this.placesOf(leaf, [leaf]));
      return { causes: [...new Set(likely.length > 0 ? places : this.tools.of(committed))], secret: false };
    }
    const isStale = (): boolean => committed !== undefined && old.artifacts.get(file)?.bytes.equals(committed) !== true;
    const wasStale = remember(this.wasStale, file, isStale);
    const isOnly = leaves.length === 1 && templates.length === 0 && !wasStale;
    const matter = isOnly ? leaves : this.valuesBehind(now, file, change);
    const causes = matter.flatMap((leaf) => this.placesOf(leaf, [leaf]));
    const secret = matter.some(({ source, target }) => isSecret(source) || isSecret(target));
    if (matter.length === 0 && leaves.length > MOST_TRIALS) causes.push(`one of ${leaves.length} changed values`);
    if (matter.length > 0 && templates.length > 0) {
      const trial = this.byTemplates ? undefined : renderWith(old, now.values);
      this.byTemplates ??= { places: trial && new ChangedPlaces(trial, now.artifacts) };
    }
    if (matter.length === 0 || this.byTemplates?.places?.include(file, change)) {
      const own = [now, old]
        .map(({ environment }) => serviceFiles(environment, this.service).outputs.get(file))
        .find((path) => templates.includes(path ?? ''));
      const partials = templates.filter((path) => path.includes('/partials/'));
      causes.push(...(own === undefined ? (partials.length > 0 ? partials : templates) : [own]));
    }
    return { causes: [...new Set(causes), ...(wasStale ? ['an artifact that was stale before'] : [])], secret };
  }

  private valuesBehind(now: RenderedService, file: string, change: ValueChange | undefined): Leaf[] {
    if (this.leaves.length > MOST_TRIALS) return this.byText(change);
    return this.leaves.filter((leaf) => {
      const trial = remember(this.trials, leaf, () => {
        const without = renderWith(now, withPicks(now.values, this.old?.values, [leaf.path]));
        return without && new ChangedPlaces(without, now.artifacts);
      });
      return trial ? trial.include(file, change) : this.byText(change).includes(leaf);
    });
  }

  /** For where there are too many values to try, or the service does not render without one. */
  private byText(change: ValueChange | undefined): Leaf[] {
    this.texts ??= {
      added: new TextIndex(this.leaves, ({ source }) => source),
      removed: new TextIndex(this.leaves, ({ source, target }) => (source ? undefined : target)),
    };
    const key = parseKeyPath(change?.path ?? '')?.at(-1) ?? '';
    return [
      ...this.texts.added.find(change?.to ?? change?.lines?.join(), key),
      ...this.texts.removed.find(change?.from, key),
    ];
  }

  /** A string that `!expand` fills in did not change itself: what it names did. */
  private placesOf(leaf: Leaf, seen: readonly Leaf[]): string[] {
    const { source, target, path } = leaf;
    const [written, was] = [source, target].map((value) => value?.at?.source.text.slice(value.at.start, value.at.end));
    const named =
      written === was && written?.includes('${')
        ? this.leaves.filter((other) => !seen.includes(other) && written.includes(`\${${formatKeyPath(other.path)}}`))
        : [];
    if (named.length > 0) return named.flatMap((other) => this.placesOf(other, [...seen, other]));
    // A value that shows through again, or is gone, is due to the line that was taken away or that removes it.
    const removal = source
      ? undefined
      : this.now?.layers.map(({ values }) => valueAt(values, path)).findLast((value) => value?.kind === 'null');
    const file = target?.at?.source.path;
    const lost =
      target && !this.now?.layers.some(({ values }) => values.at?.source.path === file && valueAt(values, path));
    const isBelow = !source || target?.overrode?.at?.source.path === source.at?.source.path;
    if (!removal && lost && isBelow) return [`${placeOf(target.keyAt ?? target.at)}, removed`];
    return [placeOf((removal ?? source)?.keyAt ?? source?.at)];
  }

  /** It arrived, went, or was switched on or off. */
  private ofService(): string[] {
    const [was, is] = [this.before, this.after].map((each) => each.unitFolder(this.service));
    if (was === undefined || is === undefined) return [is ?? was ?? []].flat();
    const switched = unlessRefused(() => this.before.renders(this.service) !== this.after.renders(this.service));
    return switched ? [`${pathOf(this.after, 'environment')}.yaml`] : [];
  }
}
