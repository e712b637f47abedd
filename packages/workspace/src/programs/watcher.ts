import type * as ChildProcess from 'node:child_process';
import type { Socket } from 'node:net';
import type { ProcessEnvironment } from '../host.js';

// While Helm runs, this thread is blocked and no signal handler could run. Nor would one run after `kill -9`. So a small
// shell is told what is in use. When its input closes, because this process has ended, it clears up what it last heard of.

const MARK = 'ENVLIFT_RUN_';

/** It reads lists that end in a dot. A process is known by a mark in its environment, which its children inherit. */
const SCRIPT = String.raw`
PATH=$PATH:/usr/bin:/bin
while IFS= read -r line; do
  if [ "$line" = . ]; then last=$next next=; else next="$next$line
"; fi
done
if [ -d /proc/self ]; then
  marked() { grep -lsF "$1=" /proc/[0-9]*/environ | cut -d/ -f3; }
  children() { grep -ls "^PPid:.$1\$" /proc/[0-9]*/status | cut -d/ -f3; }
else
  marked() { ps axeww -o pid=,command= | grep "[ ]$1=" | awk '{ print $1 }'; }
  children() { pgrep -P "$1"; }
fi
end() { kill -STOP "$1" && for child in $(children "$1"); do end "$child"; done; kill -KILL "$1"; }
printf %s "$last" | while IFS= read -r item; do
  case $item in
    ${MARK}*) for pid in $(marked "$item"); do end "$pid"; done ;;
    *) rm -rf -- "$item" ;;
  esac
done`;
const SHELL = ['/bin/sh', ['-c', `next= last=${SCRIPT}`, 'envlift-watcher']] as const;

/** Windows has no such shell, and itself ends the children of a process that has ended. */
const HAS_SHELL = process.platform !== 'win32';

const childProcess = (): typeof ChildProcess => process.getBuiltinModule('node:child_process');
const listOf = (items: readonly string[]): string => [...items, '.\n'].join('\n');

const inUse = new Set<string>();
let watcher: Socket | undefined;

function startWatcher(): Socket | undefined {
  // It has a session of its own, so that Ctrl-C does not reach it.
  const child = childProcess().spawn(...SHELL, { cwd: '/', detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  child.on('error', () => undefined).unref();
  return (child.stdin as Socket | undefined)?.on('error', () => undefined).unref();
}

/** Has a folder removed, or a mark's processes ended, if this process ends first. Gives a function that calls that off. */
export function watch(item: string): () => void {
  if (!HAS_SHELL || item.includes('\n')) return () => undefined;
  // The newest go first: a program is ended before its folder is removed.
  const tell = (): unknown => (watcher ??= startWatcher())?.write(listOf([...inUse].reverse()));
  inUse.add(item);
  tell();
  return () => {
    if (inUse.delete(item)) tell();
  };
}

/** One run of a program, with all that it starts in turn. */
export class MarkedRun {
  /** The environment to start the program in. */
  readonly env: ProcessEnvironment;
  protected readonly mark = MARK + process.getBuiltinModule('node:crypto').randomBytes(8).toString('hex');

  constructor(env: ProcessEnvironment) {
    this.env = { ...env, [this.mark]: '1' };
  }

  /** Ends all of its processes now. */
  end(): void {
    if (HAS_SHELL) childProcess().spawnSync(...SHELL, { input: listOf([this.mark]) });
  }
}

/** A run that is ended too if this process ends first. */
export class WatchedRun extends MarkedRun {
  /** What it leaves running on purpose, such as an agent for passwords, is left alone from then on. */
  readonly release = watch(this.mark);
}
