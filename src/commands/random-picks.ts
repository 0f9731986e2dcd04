// What SRANDMEMBER and its relatives share: a positive count asks for different elements, and a negative
// one for exactly that many, with repeats.
import type { CommandContext } from '../execution/context.ts';
import { errors, fail } from '../resp/errors.ts';
import { INT64_MAX } from '../resp/numbers.ts';
import type { Argv } from '../resp/request-parser.ts';
import { int64, integerBetween } from './arguments.ts';
import { HeapBudget } from './heap-budget.ts';

/** What a pick costs beyond its bytes, if a script or a module gets it as a value. */
const BYTES_A_PICK = 64;
/** Past this share of a collection, or this many, one pass over it beats drawing until enough differ. */
const [LARGEST_DRAWN_SHARE, MOST_DRAWN] = [1 / 3, 100_000];
const TOO_MANY_PICKS = 'ERR value is out of range, the reply would exceed proto-max-bulk-len';

/** A collection that is not empty. */
export interface Population<Element> extends Iterable<Element> {
  readonly size: number;
  random(): Element;
}

export interface ElementTraits<Element> {
  /** What tells it from the others. */
  nameOf(element: Element): string;
  /** Its bytes in the reply. */
  sizeOf(element: Element): number;
}

export interface Picks<Element> {
  readonly count: number;
  readonly elements: Iterable<Element>;
}

/** `key count [word]`, where `word` asks for each element's value too. */
export function parsePickCount(argv: Argv, word?: string): { count: number; withValues: boolean } {
  if (word === undefined && argv.length > 3) fail(errors.syntax);
  const count = integerBetween(argv[2], -INT64_MAX, INT64_MAX);
  const withValues = argv.length > 3;
  if (argv.length > 4 || (withValues && argv[3].toUpperCase() !== word)) fail(errors.syntax);
  const exact = int64(argv[2]);
  if (withValues && (exact > INT64_MAX / 2n || exact < -INT64_MAX / 2n)) fail('ERR value is out of range');
  return { count, withValues };
}

/** Throws the error reply if repeats would make the reply larger than `proto-max-bulk-len`. */
export function pickAtRandom<Element>(
  { settings }: CommandContext,
  population: Population<Element>,
  count: number,
  traits: ElementTraits<Element>,
): Picks<Element> {
  const { size } = population;
  if (count >= size) return { count: size, elements: population };
  if (count > Math.min(size * LARGEST_DRAWN_SHARE, MOST_DRAWN))
    return { count, elements: sift(population, count) };
  if (count >= 0) return { count, elements: drawDistinct(population, count, traits) };

  const draws = -count;
  const allowance = settings['proto-max-bulk-len'] / draws - BYTES_A_PICK;
  if (allowance < 0) fail(TOO_MANY_PICKS);
  if (draws < size) return { count: draws, elements: repeat(draws, () => population.random()) };
  const budget = new HeapBudget();
  const pool = Array.from(population, (element) => budget.holdSized(element, traits.sizeOf(element)));
  if (pool.reduce((bytes, each) => bytes + traits.sizeOf(each), 0) / size > allowance) fail(TOO_MANY_PICKS);
  return { count: draws, elements: repeat(draws, () => pool[Math.floor(Math.random() * size)]) };
}

/** Selection sampling: each element in turn is taken with the odds that the rest leave it. */
function* sift<Element>(population: Population<Element>, count: number): IterableIterator<Element> {
  let unseen = population.size;
  let wanted = count;
  for (const element of population) {
    if (Math.random() * unseen-- >= wanted) continue;
    yield element;
    if (--wanted === 0) return;
  }
}

function drawDistinct<Element>(
  population: Population<Element>,
  count: number,
  { nameOf, sizeOf }: ElementTraits<Element>,
): Iterable<Element> {
  const drawn = new Map<string, Element>();
  const budget = new HeapBudget();
  while (drawn.size < count) {
    const element = population.random();
    drawn.set(nameOf(element), budget.holdSized(element, sizeOf(element)));
  }
  return drawn.values();
}

function* repeat<Element>(times: number, draw: () => Element): IterableIterator<Element> {
  for (let i = 0; i < times; i++) yield draw();
}
