import { dirname } from 'node:path';
import { PROJECT, type Process } from './programs.js';
import type { Work } from './measure.js';

// Bare programs that make only the system calls of some work, with no parsing and no rendering.

/** Lists and reads every source, and writes a file of an artifact's size for each service, on two threads. */
const RENDER = `const fs = require('fs'), threads = require('worker_threads');
function work(part, out) {
  const fs = require('fs'), bytes = Buffer.alloc(1200), read = (path) => fs.readFileSync(path, 'utf8');
  const walk = (path) => fs.readdirSync(path, { withFileTypes: true }).map((each) => (each.isFile() ? read : walk)(path + '/' + each.name));
  fs.readdirSync('environments').filter((name) => name.startsWith('env')).forEach((name, index) => {
    if (index % 2 !== part) return;
    const base = index === 0 ? 'templates' : 'environments/' + name + '/base';
    for (const folder of ['overlays', 'local']) walk('environments/' + name + '/' + folder);
    for (const service of fs.readdirSync(base)) {
      walk(base + '/' + service);
      fs.mkdirSync(out + '/' + name + '/' + service, { recursive: true });
      fs.writeFileSync(out + '/' + name + '/' + service + '/app.yaml', bytes);
    }
  });
}
const out = fs.mkdtempSync(process.argv[1] + '/floor-');
new threads.Worker('(' + work + ')(1, ' + JSON.stringify(out) + ')', { eval: true });
work(0, out);`;

/** The two questions that a warm run asks git. */
const ASK = `const threads = '-c core.preloadIndex=' + (os.availableParallelism() > 2);
for (const args of [threads + ' --no-optional-locks status --porcelain -uno', 'ls-files -v -c -o --directory'])
  child_process.spawn('git', args.split(' ')).stdout.resume();`;

export const bare = (cwd: string, ...args: string[]): Work => ({
  processes: [{ cwd, args: [process.execPath, '-e', ...args] }],
});

export const NODE: Work = bare(PROJECT, '0');
export const floorOfRender = (root: string): Work => bare(root, RENDER, dirname(root));
export const floorOfAsking = (root: string): Work => bare(root, ASK);

/** Starts the same runs of Helm, one on each core, and does nothing with what they print. */
const RUN_EACH = `const waiting = JSON.parse(process.argv[1]);
const next = (args = waiting.pop()) => args && child_process.execFile(args[0], args.slice(1), () => next());
os.cpus().slice(0, os.availableParallelism()).forEach(() => next());`;

export const floorOfTools = (root: string, runs: readonly Process[]): Work =>
  bare(root, RUN_EACH, JSON.stringify(runs.map(({ args }) => args)));
