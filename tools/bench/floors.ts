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

/**
 * Asks Helm for its version, and makes the same runs, one on each core. Each gets a copy of its values in a scratch folder.
 * What it prints is written once whole, as for the cache, and once as a file for each object.
 */
const RUN_EACH = `const waiting = JSON.parse(process.argv[1]), out = fs.mkdtempSync(process.argv[2] + '/floor-');
child_process.execFileSync(waiting[0][0], ['version', '--short']);
const scratch = fs.mkdtempSync(os.tmpdir() + '/floor-');
process.on('exit', () => fs.rmSync(scratch, { recursive: true }));
function next() {
  const [helm, ...args] = waiting.pop() ?? [], name = '/' + waiting.length;
  if (!helm) return;
  const values = args.splice(args.indexOf('-f')).filter((each) => each !== '-f').map((file) => fs.readFileSync(file));
  fs.writeFileSync(scratch + name, Buffer.concat(values));
  child_process.execFile(helm, [...args, '-f', scratch + name], (error, printed) => {
    if (error) throw error;
    next();
    fs.writeFileSync(out + name + '.kept', printed);
    fs.mkdirSync(out + name);
    printed.split('---').slice(1).forEach((object, index) => fs.writeFileSync(out + name + '/' + index, object));
  });
}
os.cpus().slice(0, os.availableParallelism()).forEach(() => next());`;

export const floorOfTools = (root: string, runs: readonly Process[]): Work =>
  bare(root, RUN_EACH, JSON.stringify(runs.map(({ args }) => args)), dirname(root));
