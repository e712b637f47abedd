import type { Artifacts } from '@envlift/artifacts';
import {
  formatOf,
  textOfSlot,
  type Exported,
  type Format,
  type Piece,
  type Slot,
  type Subject,
} from '@envlift/formats';
import {
  canonical,
  Problems,
  refusal,
  splitPath,
  stringValue,
  suggest,
  toolSettingsOf,
  Tree,
  unlessRefused,
  type Environment,
  type FileData,
  type MapValue,
  type Source,
  type Unit,
  type Value,
} from '@envlift/workspace';
import { Digest } from './cache/digest.js';
import { refusePlainValues } from './refuse-plain.js';
import { isTemplate, serviceFiles, warnOfDropped, type ServiceFiles } from './service-files.js';
import { Budget } from './template/budget.js';
import { sha256 } from './template/helpers.js';
import { Reads } from './template/reads.js';
import { runTemplate } from './template/run-template.js';
import type { Scope } from './template/scope.js';
import { runTools } from './tools/run-tools.js';
import { inputsOf, Toolbox, type RunJob } from './tools/run/toolbox.js';
import { helmValues } from './values/helm-values.js';
import { halfOf, type Resolved } from './values/resolve-values.js';
import { resolveService, withResolution, type Resolution } from './values/with-values.js';

type When = 'now' | 'later' | 'never' | RunJob;

export interface RenderedService extends Resolved {
  environment: Environment;
  service: string;
  artifacts: Artifacts;
  /** A tool may make something else of the same sources tomorrow. */
  mayVary?: boolean;
}

/**
 * Renders one service in one environment. Undefined if that fails, and `problems` then says why.
 * With `later`, a tool whose result is not at hand is not run: that throws `JobWaits`. With `never`, only templates run.
 */
export function renderService(
  environment: Environment,
  service: string,
  problems: Problems,
  when: When = 'now',
): RenderedService | undefined {
  return renderResolved(resolveService(environment, service), problems, when);
}

/** The same for a service whose values are at hand. */
export function renderResolved(resolution: Resolution, problems: Problems, when: When): RenderedService | undefined {
  const { environment, service } = resolution;
  return withResolution(resolution, problems, (resolved, units, own) => {
    if (!resolved) return undefined;
    const { values, variables, layers, contract, tools, chart } = resolved;
    const files = serviceFiles(environment, service);
    const reads = tools && new Reads();
    let artifacts = new ServiceRun({ environment, service, resolved }, files, own, reads).all();
    let mayVary = false;
    if (tools && reads && when !== 'never' && !own.failed) {
      const { workspace } = environment;
      const run: RunJob = (job) => {
        mayVary ||= job.mayVary === true;
        return typeof when === 'function'
          ? when(job)
          : Toolbox.of(workspace).resultOf(job, workspace.pipeline.tools, when);
      };
      const prepared = {
        environment,
        service,
        resolved: { ...resolved, tools },
        artifacts,
        origins: files.outputs,
        reads,
      };
      artifacts = runTools(prepared, run, own);
    } else if (!tools) warnOfDropped(environment.tree, files, own);
    refusePlainValues(artifacts, service, own);
    if (!tools?.helm) units.forEach((unit) => warnOfIdleChart(environment.tree, unit, own));
    return { values, variables, layers, contract, tools, chart, environment, service, artifacts, mayVary };
  });
}

function warnOfIdleChart(tree: Tree, { folder, holds }: Unit, problems: Problems): void {
  if (!holds.includes('chart') || tree.entry(`${folder}/chart/Chart.yaml`) === undefined) return;
  problems.warn('stray-file', `${folder}/chart is not rendered`, {
    file: `${folder}/chart`,
    hint: 'write helm: {} in service.yaml',
  });
}

/** Whether a service needs Helm or Kustomize. One whose settings cannot be read is rendered as any other, to say why. */
export function usesTools(environment: Environment, service: string): boolean {
  return unlessRefused(() => toolSettingsOf(environment, service)) !== undefined;
}

/** A hash of all that a service's artifacts depend on, but for the tools, which are not run. Undefined if it does not render. */
export function toolInputsOf(environment: Environment, service: string): string | undefined {
  const digest = new Digest();
  const rendered = renderService(environment, service, new Problems(), (job) => {
    digest.add(inputsOf(job));
    return [];
  });
  for (const [name, data] of rendered?.artifacts ?? []) digest.file(name, data);
  return rendered && digest.end();
}

class ServiceRun {
  private readonly made = new Map<string, FileData>();
  private readonly making: string[] = [];
  private readonly budget: Budget;
  private readonly scope: Scope;
  private readonly wholes: (Exported & { evenVerbatim: boolean })[] = [];
  private readonly environment: Environment;
  readonly subject: Subject;

  constructor(
    { environment, service, resolved }: { environment: Environment; service: string; resolved: Resolved },
    private readonly files: ServiceFiles,
    private readonly problems: Problems,
    private readonly reads?: Reads,
  ) {
    this.environment = environment;
    this.budget = new Budget(service);
    const { values } = resolved;
    this.subject = { service, env: environment.shownAs, values };
    let hash: Value | undefined;
    const data = (name: string): Value | undefined => {
      if (name === 'env') return stringValue(environment.shownAs);
      if (name === 'service') return stringValue(service);
      if (name === 'values' || name === 'root') return values;
      if (name === 'helmValues') return helmValues(resolved);
      if (name === 'configmap' || name === 'secrets') return halfOf(resolved, name);
      // Short enough for the name of a Kubernetes object or a label.
      return name === 'configHash' ? (hash ??= stringValue(sha256(canonical(values)).slice(0, 16))) : undefined;
    };
    this.scope = { context: values, data };
  }

  all(): Artifacts {
    const artifacts: Artifacts = new Map();
    this.files.outputs.forEach((path, name) => {
      if (splitPath(name)[1].startsWith('_') || this.budget.spent) return;
      const file = this.problems.attempt(() => this.make(name, path));
      if (file && (file.bytes.length > 0 || !isTemplate(path))) artifacts.set(name, file);
    });
    return artifacts;
  }

  /** For `include` and `checksum`. */
  contents(slot: Slot): Buffer {
    const name = textOfSlot(slot).replace(/^\.\/|\.hbs$/g, '');
    const path = this.files.outputs.get(name);
    if (path === undefined) {
      const hint = `name a file below files/ of this service or its kits; ${suggest(name, this.files.outputs.keys())}`;
      throw refusal('unknown-file', `the service has no file "${name}"`, { at: slot.at, hint });
    }
    if (this.making.includes(name)) {
      const cycle = [...this.making.slice(this.making.indexOf(name)), name].join(' → ');
      throw refusal('cycle', `files include one another in a cycle: ${cycle}`, {
        at: slot.at,
        hint: 'remove one of the includes',
      });
    }
    return this.make(name, path).bytes;
  }

  noteWhole(exported: Exported, evenVerbatim: boolean): void {
    this.wholes.push({ ...exported, evenVerbatim });
  }

  /** A template that is only `{{shell env}}` means that file, and not one long word in it. */
  private asWhole(format: Format, pieces: readonly Piece[]): string | undefined {
    const [only, other] = this.wholes.length === 0 ? [] : pieces.filter((piece) => !isBlank(piece));
    if (!only || other) return undefined;
    const isIt = ({ text, evenVerbatim }: (typeof this.wholes)[number]): boolean =>
      'text' in only
        ? evenVerbatim && only.text === text.replaceAll('\r\n', '\n')
        : only.value.kind === 'string' && only.value.text === text;
    return this.wholes.find((each) => each.fits?.includes(format) && isIt(each))?.text;
  }

  private make(name: string, path: string): FileData {
    let file = this.made.get(name);
    if (file) return file;
    const { tree } = this.environment;
    file = tree.read(path);
    if (isTemplate(path)) {
      this.making.push(name);
      try {
        file = { bytes: Buffer.from(this.render(name, tree.source(path))), executable: file.executable };
      } finally {
        this.making.pop();
      }
    } else this.budget.spend(file.bytes.length, { source: { path, text: '' }, start: 0, end: 0 });
    this.made.set(name, file);
    return file;
  }

  private render(name: string, source: Source): string {
    const problems = new Problems();
    const host = { files: this, budget: this.budget, partials: this.files.partials, problems, reads: this.reads };
    const pieces = runTemplate(source, this.scope, host);
    problems.throwIfFailed();
    this.problems.add(...problems.all);
    if (pieces.every(isBlank)) return '';
    const format = formatOf(name);
    const text = this.asWhole(format, pieces) ?? format(pieces);
    return /\S/.test(text) ? text : '';
  }
}

function isBlank(piece: Piece): boolean {
  return 'text' in piece && !/\S/.test(piece.text);
}

/** What a service would render with other values, which are not validated. For asking what a change depends on. */
export function renderWith(
  { environment, service, ...resolved }: Omit<RenderedService, 'artifacts'>,
  values: MapValue,
  reads?: Reads,
): Artifacts | undefined {
  const problems = new Problems();
  const changed = {
    ...resolved,
    values,
    variables:
      values.entries.get('env') === resolved.values.entries.get('env') ? resolved.variables : values.entries.get('env'),
  };
  const artifacts = problems.attempt(() =>
    new ServiceRun(
      { environment, service, resolved: changed },
      serviceFiles(environment, service),
      problems,
      reads,
    ).all(),
  );
  return problems.failed ? undefined : artifacts;
}
