import { KnownSecrets } from '@envlift/renderer';
import type { Environment, Problems } from '@envlift/schema';
import { placeBase } from '../base-files.js';
import { ENVIRONMENT_FILE, type Draft } from '../draft.js';
import { noFile, pickIntoFile, readValuesFile } from '../edit/values-file.js';
import { Repository } from '../git/repository.js';
import { editOverlay, filesAfter, reportConflicts, settle, type Merge } from '../merge-unit.js';
import { refine } from '../merge/refine.js';
import { advance } from '../promotion/take-offer.js';
import { receivedIfReadable } from '../received.js';
import type { Change, RollbackOptions } from '../results.js';
import { threeWay, type Difference, type Sides } from '../three-way.js';
import { changeOf, contentOf, pathsIn, stateOf, type UnitState } from '../unit-state.js';

/** An undo is a merge that runs backwards: from the snapshot, as the ancestor, to the one before it, as the source. */
export class Undo {
  constructor(
    private readonly draft: Draft,
    private readonly sides: Sides<Environment>,
    private readonly names: Sides<string>,
    private readonly options: RollbackOptions,
    private readonly problems: Problems,
  ) {}

  async unit(repository: Repository, unit: string): Promise<void> {
    const { before, edits } = this.draft;
    const states = this.each((environment) => stateOf(environment, unit));
    const merge = {
      unit,
      ...states,
      differences: threeWay({
        ancestor: contentOf(states.ancestor),
        source: contentOf(states.source),
        target: contentOf(states.target),
      }),
    };
    merge.differences = await refine(merge, { repository, source: this.sides.source, target: before });
    const taken = this.settle(merge);
    if (pathsIn('base', taken).length > 0) placeBase(before, unit, filesAfter(merge, taken), edits);
    editOverlay(merge, taken, edits);
    this.localFile(unit, 'local', `local/${unit}`);
  }

  environmentFile(): void {
    this.localFile(ENVIRONMENT_FILE, 'environment', 'environment');
  }

  /** What was received, less what the snapshot received, so that it is pending again. */
  ancestorOf(unit: string): UnitState {
    const { ancestor, source, target } = this.each((environment) => receivedIfReadable(environment, unit));
    const differences = threeWay({
      ancestor: contentOf(ancestor),
      source: contentOf(source),
      target: contentOf(target),
    });
    const { prefer } = this.options;
    return advance(
      target,
      source,
      differences.filter(({ verdict }) => verdict === 'take' || (verdict === 'conflict' && prefer === 'source')),
    );
  }

  private localFile(unit: string, layer: Change['layer'], stem: string): void {
    if (this.options.keepLocal) return;
    const files = this.each(({ workspace, folder }) => readValuesFile(workspace, `${folder}/${stem}`));
    const differences = threeWay(
      { ancestor: files.ancestor.values, source: files.source.values, target: files.target.values },
      [layer],
    );
    const none = { files: new Map(), overlay: noFile('') };
    const taken = this.settle({ unit, ancestor: none, source: none, target: none, differences });
    pickIntoFile(files, pathsIn(layer, taken), this.draft.edits);
  }

  private settle(merge: Merge): Difference[] {
    const { taken, kept, conflicts } = settle(merge, this.options.prefer);
    reportConflicts(
      merge,
      conflicts,
      this.names,
      this.problems,
      KnownSecrets.in([this.sides.source, this.sides.ancestor, this.sides.target]),
    );
    this.draft.note(
      merge.unit,
      kept.filter(({ verdict }) => verdict !== 'keep').map((each) => changeOf(each, true)),
    );
    return taken;
  }

  private each<T>(read: (environment: Environment) => T): Sides<T> {
    return { ancestor: read(this.sides.ancestor), source: read(this.sides.source), target: read(this.sides.target) };
  }
}
