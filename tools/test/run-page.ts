import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { BIN, Folder, host, PROJECT, shell } from '@envlift/testing';
import { expect } from 'vitest';

/**
 * What a page has its reader do: commands, with what they print; a file, whose first line is its path; and in a
 * comment that starts with "given", the commands that make what the reader is said to have.
 */
const STEP =
  /<!-- given\n(?<given>[^]*?)-->|```sh\n(?<commands>[^]*?)```(?:\n\n```text\n(?<shown>[^]*?)```)?|```\w+\n# (?<path>\S+\/\S+)\n(?<text>[^]*?)```/dg;

const steady = (text: string): string =>
  text
    .replace(/\b[0-9a-f]{7}\b/g, 'COMMIT')
    .replace(/\d{4}-\d\d-\d\d \d\d:\d\d/g, 'TIME')
    // An age depends on how slow this machine is, and the width of its column with it.
    .replace(/ (now|\d+m)\b/g, ' AGE')
    .replace(/ for \d+s of /g, ' for SECONDS of ')
    .replace(/(\S) +/g, '$1 ');

/** Follows a page in an empty folder. A line with only … stands for any lines. `UPDATE=1` writes what is printed into the page. */
export function runPage(page: string, addresses: Record<string, string> = {}): void {
  const file = join(PROJECT, page);
  const bin = Folder.create({ envlift: `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n` });
  const top = Folder.create({
    gitconfig: '[user]\nname = Sam\nemail = sam@example.com\n[init]\ndefaultBranch = main\n',
    'shop/.keep': '',
  });
  top.write({ 'shop/.keep': null });
  const env = {
    PATH: bin.cwd + delimiter + (host.env.PATH ?? ''),
    GIT_CONFIG_GLOBAL: top.path('gitconfig'),
    GIT_COMMITTER_DATE: undefined,
    LANGUAGE: 'en',
  };
  const here = (text: string): string =>
    Object.entries(addresses).reduce((result, [shown, real]) => result.replaceAll(shown, real), text);
  let updated = readFileSync(file, 'utf8');
  let shift = 0;
  const steps = [...updated.matchAll(STEP)];
  expect(steps.length).toBeGreaterThan(1);
  for (const { groups: { given, commands, shown, path, text = '' } = {}, indices } of steps) {
    if (path !== undefined) {
      top.write({ [`shop/${path}`]: here(text) });
      continue;
    }
    const { status, output } = shell(here(given ?? commands ?? ''), top.path('shop'), env);
    const parts = (shown ?? '').split(/^ *…\n/m).map(steady);
    const isShown = parts.every((part) => steady(output).includes(part));
    const [start = 0, end = 0] = indices?.groups?.shown ?? [];
    if (process.env.UPDATE === '1' && shown !== undefined && (!isShown || shown === '')) {
      const printed = `${output.trimEnd()}\n`;
      updated = updated.slice(0, start + shift) + printed + updated.slice(end + shift);
      shift += printed.length - shown.length;
      writeFileSync(file, updated);
      continue;
    }
    expect(status, output).toBe(/^error\[/m.test(shown ?? '') ? 1 : 0);
    for (const part of parts) expect(steady(output)).toContain(part);
  }
}
