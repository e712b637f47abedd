import { makeScratch, WatchedRun, type ProcessEnvironment, type ToolAccess } from '@envlift/workspace';

/** A place for tools to run. If this process ends first, they are ended and it is removed. */
export interface Scratch {
  folder: string;
  /** All that a tool has of an environment: no settings, no kubeconfig, no plugins, and UTC. */
  env: ProcessEnvironment;
  endTools: () => void;
  remove: () => void;
}

export function scratchFor({ env }: ToolAccess): Scratch {
  const { folder, remove } = makeScratch();
  const homes = { HOME: folder, USERPROFILE: folder, APPDATA: folder, TMPDIR: folder, TEMP: folder };
  const run = new WatchedRun({ ...env, ...homes, TZ: 'UTC' });
  return {
    folder,
    env: run.env,
    endTools: () => run.end(),
    remove: () => {
      run.release();
      remove();
    },
  };
}
