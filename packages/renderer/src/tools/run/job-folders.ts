import { join } from 'node:path';
import { writeEdits, type Edits } from '@envlift/workspace';

/** All that a tool may read for one job. */
export interface JobFiles {
  /** By their paths in the folder where it runs. */
  files: ReadonlyMap<string, Buffer>;
  /** Files that many jobs have, which are written once. They lie at `../<id>`. */
  shared?: { id: string; files: ReadonlyMap<string, Buffer> };
}

/** A folder for each job below a scratch folder, and one for each set of files that jobs share. */
export class JobFolders {
  private count = 0;
  private readonly shared = new Set<string>();

  constructor(private readonly scratch: string) {}

  write<Job extends JobFiles>(jobs: readonly Job[]): { job: Job; cwd: string }[] {
    const edits: Edits = new Map();
    const add = (folder: string, files: JobFiles['files']): void => {
      for (const [name, bytes] of files) edits.set(`${folder}/${name}`, { bytes, executable: false });
    };
    const placed = jobs.map((job) => {
      const folder = String(this.count++);
      add(folder, job.files);
      // A tool may be reading what was written for an earlier job.
      if (job.shared && !this.shared.has(job.shared.id)) {
        this.shared.add(job.shared.id);
        add(job.shared.id, job.shared.files);
      }
      return { job, cwd: join(this.scratch, folder) };
    });
    writeEdits(this.scratch, edits);
    return placed;
  }
}
