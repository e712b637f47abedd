import type { Literal } from '@envlift/formats';
import type { Span, Value } from '@envlift/workspace';

/** Offsets into a template. They name no file, since one parse serves every copy of the same text. */
export interface Range {
  start: number;
  end: number;
}

export interface Path extends Range {
  type: 'path';
  /** It starts with `@`. */
  data: boolean;
  /** How many times `../` comes first. */
  depth: number;
  /** It starts with `this` or `./`, and so is no block parameter. */
  scoped: boolean;
  keys: string[];
}

export interface Constant extends Range {
  type: 'constant';
  value: Value;
}

export interface Call extends Range {
  type: 'call';
  helper: string;
  params: Expression[];
}

export type Expression = Path | Constant | Call;

export interface Text extends Range {
  type: 'text';
  text: string;
  /** What it last wrote. A kit's template writes the same for every service. */
  written?: Literal;
}

export interface Print extends Range {
  type: 'print';
  expression: Expression;
  name: string;
  verbatim: boolean;
  /** Its place in the copy that last ran. */
  at?: Span;
}

export interface Block extends Range {
  type: 'if' | 'unless' | 'each' | 'with';
  subject: Expression;
  /** The names after `as`. */
  names: string[];
  body: Program;
  otherwise: Program;
}

export interface Partial extends Range {
  type: 'partial';
  name: Expression;
  context: Expression | undefined;
  hash: [name: string, value: Expression][];
  indent: string;
  /** The indentation of its lines after the first. */
  hanging: string;
  /** A partial reads the same whether or not its editor ended its last line: its place decides. */
  lastBreak: 'needed' | 'dropped' | 'kept';
  /** The body of `{{#> name}}`. */
  block: Program | undefined;
}

export type Statement = Text | Print | Block | Partial;

export interface Program {
  statements: Statement[];
  /** Partials from `{{#*inline "name"}}`. */
  inline: [name: string, body: Program][];
  /** For a whole template: what its text will not do as it seems to. */
  traps?: Trap[];
}

export interface Trap extends Range {
  message: string;
  hint: string;
}
