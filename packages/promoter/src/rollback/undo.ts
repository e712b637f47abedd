import type { Environment, Problems } from '@envlift/schema';
import { placeBase } from '../base-files.js';
import { ENVIRONMENT_FILE, type Draft } from '../draft.js';
import { noFile, pickIntoFile, readValuesFile } from '../edit/values-file.js';
import { reportConflicts, settle, type Merge } from '../merge-unit.js';
import { advance } from '../promotion/take-offer.js';
import type { Change, RollbackOptions } from '../results.js';
import { threeWay, type Difference, type Sides } from '../three-way.js';
import { changeOf, contentOf, pathsIn, pickFiles, stateOf, type UnitState } from '../unit-state.js';
import { receivedIfReadable } from './record.js';

/** An undo is a merge that runs backwards: from the snapshot, as the ancestor, to the one before it, as the source. */
export class Undo {
  constructor(
    private readonly draft: Draft,
    private readonly sides: Sides<Environment>,
    private readonly names: Sides<string>,
    private readonly options: RollbackOptions,
    private readonly problems: Problems,
  ) {}

  unit(unit: string): void {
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
    const taken = this.settle(merge);
    const files = pickFiles(states.target.files, states.source.files, taken);
    if (pathsIn('base', taken).length > 0) placeBase(before, unit, files, edits);
    const overlays = {
      ancestor: states.ancestor.overlay,
      source: states.source.overlay,
      target: states.target.overlay,
    };
    pickIntoFile(overlays, pathsIn('overlay', taken), edits);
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
    reportConflicts(merge, conflicts, this.names, this.problems);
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
