import { refuseSecret, textOfSlot, type Piece } from '@envlift/formats';
import {
  booleanValue,
  isCollection,
  LIMITS,
  mapValue,
  pastLimit,
  refusal,
  stringValue,
  suggest,
  textValue,
  type Source,
  type Span,
  type Value,
} from '@envlift/workspace';
import { attempt, evaluate, holds, optional, slotOf, subjectOf, type Surroundings } from './evaluate.js';
import { fitPartial } from './fit-partial.js';
import { isTrue, wrongKind } from './helpers.js';
import { parseTemplate } from './parse-template.js';
import { called, inside, type Scope } from './scope.js';
import type { Block, Partial, Program, Range, Statement, Trap } from './syntax.js';

export interface Template {
  program: Program;
  source: Source;
  /** For the body of `{{#> name}}` and for an inline partial: the partials that it could see where it was written. */
  partials?: ReadonlyMap<string, Template>;
  /** And the scope there. */
  written?: Scope;
}

/** What a template has around it: the service's other files, its partials, and where faults go. */
export interface TemplateHost extends Omit<Surroundings, 'source' | 'partials'> {
  partials: ReadonlyMap<string, () => Source>;
}

interface Frame extends Surroundings {
  partials: ReadonlyMap<string, Template>;
  depth: number;
}

const NO_PARTIALS: Frame['partials'] = new Map();

/** Runs a template. Values are not spelt yet: they stay as slots between the pieces of its text. */
export function runTemplate(source: Source, scope: Scope, host: TemplateHost): Piece[] {
  const run = new Run(host);
  const { files, budget, problems, reads } = host;
  run.program(parseTemplate(source), scope, {
    source,
    files,
    budget,
    problems,
    reads,
    partials: NO_PARTIALS,
    depth: 0,
  });
  return run.pieces;
}

class Run {
  readonly pieces: Piece[] = [];
  /** Set when partials go too deep: every other branch of the same recursion would too. */
  private abandoned = false;

  constructor(private readonly host: TemplateHost) {}

  program(program: Program, scope: Scope, outer: Frame): void {
    const frame = withInlinePartials(program, scope, outer);
    if (program.traps) warnOfTraps(program.traps, frame);
    for (const statement of program.statements) {
      if (this.abandoned || frame.budget.spent) return;
      // Not `attempt`, which would make a function for each statement.
      try {
        frame.budget.step(statement, frame.source);
        this.statement(statement, scope, frame);
      } catch (error) {
        this.host.problems.absorb(error);
      }
    }
  }

  private statement(statement: Statement, scope: Scope, frame: Frame): void {
    switch (statement.type) {
      case 'text':
        if (statement.written?.at.source !== frame.source)
          statement.written = { text: statement.text, at: spanOf(statement, frame) };
        return this.write(statement.written);
      case 'print': {
        const value = attempt(statement.expression, scope, frame) ?? evaluate(statement.expression, scope, frame).value;
        if (statement.at?.source !== frame.source) statement.at = spanOf(statement, frame);
        const slot = { value, name: statement.name, at: statement.at };
        refuseSecret(slot);
        frame.reads?.use(value);
        const { text } = frame.source;
        if (text[statement.start - 1] === '$' && text.startsWith('{{ ', statement.start)) {
          const hint = 'to pass it through, write $\\{{; to fill it in, leave out the space';
          this.host.problems.warn(
            'template-syntax',
            "this looks like another tool's expression, and is filled in here",
            { at: slot.at, hint },
          );
        }
        return this.write(statement.verbatim ? { text: textOfSlot(slot).replaceAll('\r\n', '\n'), at: slot.at } : slot);
      }
      case 'if':
      case 'unless': {
        const value = optional(statement.subject, scope, frame);
        const isMet = value !== undefined && holds(slotOf(statement.subject, value, frame.source), frame);
        return this.program(isMet === (statement.type === 'if') ? statement.body : statement.otherwise, scope, frame);
      }
      case 'with': {
        const slot = subjectOf(statement.subject, scope, frame);
        if (!isTrue(slot)) return this.program(statement.otherwise, scope, frame);
        return this.program(statement.body, inside(scope, slot.value, bind(statement, slot.value)), frame);
      }
      case 'each':
        return this.each(statement, scope, frame);
      case 'partial':
        return this.partial(statement, scope, frame);
    }
  }

  private each(block: Block, outer: Scope, frame: Frame): void {
    const slot = subjectOf(block.subject, outer, frame);
    const { value } = slot;
    if (!isCollection(value) && value.kind !== 'null') throw wrongKind(slot, 'a list or a map');
    const members = value.kind === 'null' ? [] : value.kind === 'map' ? [...value.entries.values()] : value.items;
    const names = value.kind === 'map' ? [...value.entries.keys()] : [];
    if (members.length === 0) this.program(block.otherwise, outer, frame);
    for (let index = 0; index < members.length && !frame.budget.spent; index++) {
      frame.budget.step(slot.at, slot.at.source);
      const name = names[index];
      const context = members[index] as Value;
      const key = name === undefined ? positionOf(index) : stringValue(name);
      const data = (wanted: string): Value | undefined => {
        if (wanted === 'key') return key;
        if (wanted === 'index') return positionOf(index);
        if (wanted === 'first') return booleanValue(index === 0);
        return wanted === 'last' ? booleanValue(index === members.length - 1) : undefined;
      };
      frame.reads?.touch(context);
      this.program(block.body, inside(outer, context, bind(block, context, key), data), frame);
    }
  }

  private partial(call: Partial, outer: Scope, frame: Frame): void {
    const at = spanOf(call, frame);
    if (frame.depth >= LIMITS.partialDepth) {
      this.abandoned = true;
      throw pastLimit('partialDepth', 'this partial', { at });
    }
    const name = textOfSlot(evaluate(call.name, outer, frame));
    const block = call.block && { program: call.block, source: frame.source, partials: frame.partials, written: outer };
    const template = frame.partials.get(name) ?? this.load(name) ?? block;
    if (!template) {
      const hint = `a partial is partials/${name}.hbs, in the service or a kit; ${suggest(name, this.host.partials.keys())}`;
      throw refusal('unknown-file', `there is no partial "${name}"`, { at, hint });
    }

    let context = call.context ? subjectOf(call.context, outer, frame).value : outer.context;
    if (call.hash.length > 0) {
      const named = call.hash.map(([key, each]) => [key, subjectOf(each, outer, frame).value] as const);
      context = mapValue([...(context.kind === 'map' ? context.entries : []), ...named]);
    }
    const seen = name === '@partial-block' ? template.partials : undefined;
    const inherited = call.block ? withInlinePartials(call.block, outer, frame).partials : (seen ?? frame.partials);
    const partials = block ? new Map(inherited).set('@partial-block', block) : inherited;
    const first = this.pieces.length;
    const scope = called(outer, context, template.written, call.hash.length > 0 && !call.context);
    this.program(template.program, scope, { ...frame, source: template.source, partials, depth: frame.depth + 1 });
    if (!this.abandoned && !frame.budget.spent) fitPartial(this.pieces, first, call, { at, budget: frame.budget });
  }

  private load(name: string): Template | undefined {
    const source = this.host.partials.get(name.replace(/\.hbs$/, ''))?.();
    return source && { program: parseTemplate(source), source };
  }

  private write(piece: Piece): void {
    const { budget } = this.host;
    budget.spend('text' in piece ? piece.text.length : budget.weigh(piece.value), piece.at);
    this.pieces.push(piece);
  }
}

/** Handlebars sets them up before it enters the block that they are in. */
function withInlinePartials({ inline }: Program, { above: written }: Scope, frame: Frame): Frame {
  if (inline.length === 0) return frame;
  const added = inline.map(([name, program]) => [name, { program, source: frame.source, written }] as const);
  return { ...frame, partials: new Map([...frame.partials, ...added]) };
}

function warnOfTraps(traps: readonly Trap[], frame: Frame): void {
  for (const { message, hint, ...range } of traps)
    frame.problems.warn('template-trap', message, { at: spanOf(range, frame), hint });
}

function bind({ names }: Block, ...values: Value[]): Map<string, Value> | undefined {
  if (names.length === 0) return undefined;
  return new Map(values.slice(0, names.length).map((value, index) => [names[index] as string, value]));
}

function spanOf({ start, end }: Range, { source }: Frame): Span {
  return { source, start, end };
}

const positionOf = (index: number): Value => textValue('number', String(index));
