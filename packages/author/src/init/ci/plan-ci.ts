import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import {
  parseValues,
  PIPELINE,
  Problems,
  readSource,
  templatesOf,
  textAt,
  toolSettingsOf,
  unlessRefused,
  Workspace,
} from '@envlift/workspace';
import semver from 'semver';
import type { InitOptions } from '../../results.js';
import { posixPath } from '../posix-path.js';
import { azure } from './azure.js';
import { github } from './github.js';
import { gitlab } from './gitlab.js';
import type { CiFiles } from './pipeline.js';

export type CiKind = NonNullable<InitOptions['ci']>;

/** These two forges have one file for everything, which may be the user's already. */
const FORGES = {
  github: { write: github, shared: undefined },
  gitlab: { write: gitlab, shared: '.gitlab-ci.yml' },
  azure: { write: azure, shared: 'azure-pipelines.yml' },
};

/** Where each tool's makers publish it. npx puts node_modules/.bin first on the PATH. */
const INSTALLS = {
  helm: (version: string) =>
    `curl -fsSL https://get.helm.sh/helm-v${version}-linux-amd64.tar.gz | tar -xz -C node_modules/.bin --strip-components=1 linux-amd64/helm`,
  kustomize: (version: string) =>
    `curl -fsSL https://github.com/kubernetes-sigs/kustomize/releases/download/kustomize%2Fv${version}/kustomize_v${version}_linux_amd64.tar.gz | tar -xz -C node_modules/.bin kustomize`,
};

export function planCi(
  { top, folder, workspace }: { top: string; folder: string; workspace: Workspace },
  { kind, branch, shards }: { kind: CiKind; branch: string; shards: number },
  problems: Problems,
): CiFiles {
  const { write, shared } = FORGES[kind];
  const existing = shared !== undefined && existsSync(join(top, shared)) ? readSource(top, shared).text : undefined;
  if (existing !== undefined)
    problems.warn('already-exists', `${shared ?? ''} is left alone`, {
      hint: "envlift's jobs are in a file of their own",
    });
  warnOfPackage(top, problems);

  const environments = workspace.environments();
  const later = environments.filter(({ from }) => from !== undefined);
  const checks = environments.flatMap(({ stage }) => [...(stage.gates.checks ?? []), ...(stage.verify?.checks ?? [])]);
  const sources = [
    ...environments.flatMap(({ rules }) => rules.notify),
    ...checks.flatMap((check) => ('headers' in check ? [...check.headers.values()] : [])),
  ];
  const secrets = sources.flatMap((source) => (typeof source === 'string' ? [] : source.variable));
  return write({
    folder,
    branch,
    shards,
    existing,
    targets: (later.length > 0 ? later : environments).map(({ name }) => name),
    secrets: [...new Set(secrets)].filter((name) => /^[A-Za-z_]\w*$/.test(name) && !/^GITHUB_/i.test(name)),
    installs: installsFor(workspace, problems),
    asksCluster: checks.some((check) => 'deployer' in check),
  });
}

/** The lowest version that `tools` allows, so that every run has the same. */
function installsFor(workspace: Workspace, problems: Problems): string[] {
  const templates = templatesOf(workspace);
  const settings = templates.units().map((unit) => unlessRefused(() => toolSettingsOf(templates, unit)));
  return (['helm', 'kustomize'] as const).flatMap((tool) => {
    const range = workspace.pipeline.tools[tool]?.text;
    const lowest = range !== undefined && semver.validRange(range) !== null ? semver.minVersion(range) : null;
    if (lowest && lowest.major > 0) return INSTALLS[tool](lowest.version);
    if (settings.some((each) => each?.[tool]))
      problems.warn('tool', `the pipelines do not install ${tool}, since "tools" names no lowest version of it`, {
        file: PIPELINE,
        hint: `write one, as in tools: { ${tool}: "${tool === 'helm' ? '^4.1' : '^5.7'}" }, and make the pipelines again`,
      });
    return [];
  });
}

/** `npm ci` must be able to get envlift from what is committed. */
function warnOfPackage(top: string, problems: Problems): void {
  const manifest = existsSync(join(top, 'package.json'))
    ? unlessRefused(() => parseValues(readSource(top, 'package.json')))
    : undefined;
  const [wanted] = ['devDependencies', 'dependencies'].flatMap((key) => textAt(manifest, [key, 'envlift']) ?? []);
  const path = /^(?:file:|(?=\.{0,2}\/|~\/))(.*)/.exec(wanted ?? '')?.[1];
  if (wanted === undefined)
    problems.warn('invalid-setting', 'the pipelines run the envlift that package.json names, and it names none', {
      hint: 'install envlift with npm install --save-dev, and commit the lock file',
    });
  else if (path !== undefined && (path.startsWith('~') || /^\.\.(\/|$)/.test(posixPath(top, resolve(top, path)))))
    problems.warn('invalid-setting', `package.json gets envlift from ${path}, which CI will not have`, {
      hint: 'copy the tarball into the repository, install it from there, and commit it; or install it from git',
    });
}
