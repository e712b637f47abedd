import type { Problem } from './problem.js';

/** A decoded file. Its text has LF line ends and no byte-order mark. */
export interface Source {
  path: string;
  text: string;
}

export interface Span {
  source: Source;
  start: number;
  end: number;
}

const EXCERPT_LENGTH = 400;

/** Lines and columns are worked out only here, when there is something to report. */
export function locate({ source, start, end }: Span): Pick<Problem, 'file' | 'line' | 'column' | 'length' | 'excerpt'> {
  const { text } = source;
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf('\n'); at !== -1 && at < start; at = text.indexOf('\n', at + 1)) {
    line++;
    lineStart = at + 1;
  }
  const stop = lineEnd(text, lineStart);
  return {
    file: source.path,
    line,
    column: start - lineStart + 1,
    length: Math.max(1, Math.min(end, stop) - start),
    ...(stop - lineStart <= EXCERPT_LENGTH && { excerpt: text.slice(lineStart, stop) }),
  };
}

/** `file:line`, for naming a second place in a message. */
export function placeOf(span: Span | undefined): string {
  return span ? `${span.source.path}:${locate(span).line}` : 'a helper';
}

export function lineStart(text: string, offset: number): number {
  return offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
}

export function lineEnd(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end === -1 ? text.length : end;
}
