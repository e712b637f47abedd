import {
  checkWorkspaceLayout,
  findWorkspace,
  Problems,
  selectUnits,
  Workspace,
  writeEdits,
  listOf,
  servicesFor,
  type Environment,
} from '@envlift/schema';
import { Inspection } from './inspect/inspection.js';
import { LeakSearch } from './inspect/leaks.js';
import type { Rendering } from './render-environment.js';
import { renderCopy } from './render-copy.js';
import type { CheckResult, RenderCommandOptions, RenderOptions, RenderResult } from './results.js';

/** Checks values, schemas and templates by rendering them in memory. */
export function validate(options: RenderOptions = {}): CheckResult {
  const { renderings, problems } = renderWorkspace(options);
  return summarize(renderings, problems);
}

/** `validate`, proof that `rendered/` is what `render` would write, the validators, and a search for leaked secrets. */
export async function check(options: RenderOptions = {}): Promise<CheckResult> {
  const leaks = new LeakSearch();
  const { root, workspace, inspection, renderings, problems } = renderWorkspace(options, leaks);
  await inspection.runValidators(root);
  await leaks.report(workspace.pipeline.notSecrets, problems);
  for (const { state, ...where } of renderings.flatMap((rendering) => rendering.stale)) {
    problems.error('stale', `${where.file} ${STALE[state]}`, {
      ...where,
      hint: `run envlift render --env=${where.environment}, and commit the result`,
    });
  }
  return summarize(renderings, problems);
}

/** Brings `rendered/` up to date. Writes nothing unless everything renders. */
export function render(options: RenderCommandOptions = {}): RenderResult {
  if ((options.out ?? options.as ?? options.set) !== undefined) return renderCopy(options);
  const { root, renderings, problems } = renderWorkspace(options);
  const summary = summarize(renderings, problems);
  const edits = renderings.flatMap((rendering) => [...rendering.edits]);
  writeEdits(root, new Map(edits));
  return {
    ...summary,
    written: edits.flatMap(([path, data]) => (data ? [path] : [])),
    removed: edits.flatMap(([path, data]) => (data ? [] : [path])),
  };
}

const STALE = {
  missing: 'has not been rendered',
  outdated: 'is stale: it is not what render would write',
  leftover: 'is stale: no template makes it',
};

interface Run {
  root: string;
  workspace: Workspace;
  inspection: Inspection;
  renderings: Rendering[];
  problems: Problems;
}

function renderWorkspace({ cwd, env, service }: RenderOptions, leaks?: LeakSearch): Run {
  const root = findWorkspace(cwd);
  const workspace = Workspace.onDisk(root);
  const environments = workspace.environments(listOf(env));
  const problems = new Problems();
  checkWorkspaceLayout(workspace, problems);
  const selected = selectUnits(listOf(service), () => workspace.environments().flatMap(knownUnits));
  const inspection = new Inspection(problems, leaks);
  const renderings = environments.map((each) => inspection.render(each, selected && servicesFor(each, selected)));
  inspection.finish(workspace);
  return { root, workspace, inspection, renderings, problems };
}

function knownUnits(environment: Environment): string[] {
  return [...environment.units(), ...environment.tree.list(`${environment.folder}/rendered`)];
}

function summarize(renderings: Rendering[], problems: Problems): CheckResult {
  problems.throwIfFailed();
  const total = (count: (rendering: Rendering) => number): number =>
    renderings.reduce((sum, each) => sum + count(each), 0);
  return {
    environments: renderings.length,
    services: total((each) => each.services),
    artifacts: total((each) => each.artifacts),
    warnings: problems.all,
  };
}
