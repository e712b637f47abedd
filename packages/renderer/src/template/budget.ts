import { LIMITS, pastLimit, type Collection, type Source, type Span, type Value } from '@envlift/workspace';
import type { Range } from './syntax.js';

/** What one service may still spend on rendering. It is charged before any text is built, so refusing is quick. */
export class Budget {
  private bytes = LIMITS.outputBytes;
  private steps = LIMITS.templateSteps;
  private weights: Map<Collection, number> | undefined;

  constructor(private readonly service: string) {}

  get spent(): boolean {
    return this.bytes < 0 || this.steps < 0;
  }

  step({ start, end }: Range, source: Source): void {
    if (--this.steps < 0) throw pastLimit('templateSteps', this.service, { at: { source, start, end } });
  }

  spend(size: number, at: Span | undefined): void {
    this.bytes -= size;
    if (this.bytes < 0) throw pastLimit('outputBytes', this.service, { at });
  }

  /** Refuses a value that could not be written, before a helper tries. */
  fit(value: Value, at: Span): void {
    const weight = this.weigh(value);
    if (weight > LIMITS.outputBytes) this.spend(weight, at);
  }

  /** Roughly how long a value is when written. */
  weigh(value: Value): number {
    if (value.kind === 'string' || value.kind === 'number') return value.text.length;
    if (value.kind !== 'map' && value.kind !== 'list') return 4;
    return this.weighCollection(value);
  }

  private weighCollection(value: Collection): number {
    this.weights ??= new Map();
    let weight = this.weights.get(value);
    if (weight !== undefined) return weight;
    weight = 2;
    if (value.kind === 'list') for (const item of value.items) weight += 2 + this.weigh(item);
    else for (const [key, child] of value.entries) weight += key.length + 3 + this.weigh(child);
    this.weights.set(value, weight);
    return weight;
  }
}
