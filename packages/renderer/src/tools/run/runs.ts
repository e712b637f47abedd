import { join, sep } from 'node:path';
import { advance, writeEdits, type ToolAccess } from '@envlift/workspace';
import type { Answer, Call } from './call-tool.js';
import { Lanes } from './lanes.js';
import { scratchFor, type Scratch } from './scratch.js';

/** All that a tool may read for one job. */
export interface JobFiles {
  /** By their paths in the folder where it runs. */
  files: ReadonlyMap<string, Buffer>;
  /** Files that many jobs have, which are written once. They lie at `../<id>`. */
  shared?: { id: string; files: ReadonlyMap<string, Buffer> };
}

/** A job, and how it is run. */
export interface Run {
  key: string;
  /** The tool's. */
  title: string;
  job: JobFiles & { runs: number };
  call: Omit<Call, 'cwd' | 'env'>;
  /** Is given all of its answers, or those up to one that failed. */
  settle: (answers: readonly Answer[]) => void;
}

interface Placed extends Run {
  cwd: string;
  answers: Answer[];
  removeFiles: () => void;
}

/** Jobs that run side by side, each in a folder of its own. They go on while the caller does other work. */
export class Runs {
  private made: Scratch | undefined;
  private readonly lanes: Lanes;
  /** One for each call. */
  private readonly placed: Placed[] = [];
  private readonly shared = new Set<string>();
  private readonly unsettled = new Set<string>();
  private answered = 0;
  private isStopped = false;

  constructor(
    private readonly access: ToolAccess,
    expected: number,
  ) {
    this.lanes = new Lanes(expected);
  }

  add(runs: readonly Run[]): void {
    const calls = runs.flatMap((run) => {
      const placed = this.place(run);
      this.unsettled.add(run.key);
      return Array.from({ length: run.job.runs }, () => {
        this.placed.push(placed);
        return { ...run.call, cwd: placed.cwd, env: this.scratch.env };
      });
    });
    this.lanes.add(calls);
  }

  /** Returns when these jobs have settled, or a timeout has stopped the runs. The last job's end clears up. */
  waitFor(keys: Iterable<string> = this.unsettled): void {
    for (const key of keys) {
      while (this.unsettled.has(key)) {
        const answered = this.lanes.next();
        if (answered) this.take(...answered);
        else this.stop();
      }
    }
    if (this.unsettled.size === 0) this.stop();
  }

  stop(): void {
    if (this.isStopped) return;
    this.isStopped = true;
    this.unsettled.clear();
    if (this.lanes.stop()) this.made?.endTools();
    this.made?.remove();
  }

  private get scratch(): Scratch {
    return (this.made ??= scratchFor(this.access));
  }

  private place(run: Run): Placed {
    const { files, shared } = run.job;
    // A tool may be reading what was written for an earlier job.
    if (shared && !this.shared.has(shared.id)) {
      this.shared.add(shared.id);
      this.write(shared.id, shared.files);
    }
    const folder = String(this.placed.length);
    return { ...run, cwd: join(this.scratch.folder, folder), answers: [], removeFiles: this.write(folder, files) };
  }

  private write(folder: string, files: JobFiles['files']): () => void {
    const edits = Array.from(files, ([name, bytes]) => [`${folder}/${name}`, { bytes, executable: false }] as const);
    return writeEdits(this.scratch.folder, new Map(edits));
  }

  private take(index: number, answer: Answer): void {
    const { key, title, job, settle, cwd, answers, removeFiles } = this.placed[index] as Placed;
    advance(`Running ${title}`, ++this.answered, this.placed.length);
    const stderr = answer.stderr.replaceAll(cwd + sep, '').replaceAll(this.scratch.folder + sep, '');
    const isLast = answers.push({ ...answer, stderr }) === job.runs;
    if (isLast || answer.failure) settle(answers);
    if (!isLast) return;
    this.unsettled.delete(key);
    removeFiles();
  }
}
