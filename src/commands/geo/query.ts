// The arguments of a search. GEORADIUS and its kin give the area by position, and GEOSEARCH by keywords.
import { errors, fail } from '../../resp/errors.ts';
import type { Position } from '../../store/types/geohash.ts';
import type { SortedSetValue } from '../../store/types/sorted-set.ts';
import { double, integer, integerBetween, type Options } from '../arguments.ts';
import { type Area, box, circle, polygon } from './areas.ts';
import { parsePosition, parseUnit } from './notation.ts';
import { positionOf } from './places.ts';

const FEWEST_VERTICES = 3;
/** Where a member of a missing key is. Nothing will be found, but the other arguments are still checked. */
const NOWHERE: Position = { longitude: 0, latitude: 0 };

export type Detail = 'WITHDIST' | 'WITHHASH' | 'WITHCOORD';

/** Reads a query's parts in whatever order a command has them. */
export class Query {
  /** The metres in the unit that distances are given in. */
  unit = 1;
  order: 'ASC' | 'DESC' | undefined;
  count: number | undefined;
  /** The first `count` matches will do, rather than the nearest. */
  takesAny = false;
  readonly details = new Set<Detail>();
  destination: string | undefined;
  storesDistances = false;
  private center: Position | undefined;
  private areaAround: ((center: Position) => Area) | undefined;
  /** Which keyword gave the center, and which the shape. A polygon is both. */
  private readonly chosen: { center?: string; shape?: string } = {};

  constructor(
    private readonly options: Options,
    private readonly set: SortedSetValue | undefined,
  ) {}

  readPosition(): void {
    this.center = parsePosition(this.options.value(), this.options.value());
  }

  readMember(): void {
    const member = this.options.value();
    const position = this.set === undefined ? NOWHERE : positionOf(this.set, member);
    this.center = position ?? fail('ERR could not decode requested zset member');
  }

  readRadius(): void {
    const radius = double(this.options.value(), 'ERR need numeric radius');
    if (radius < 0) fail('ERR radius cannot be negative');
    this.unit = parseUnit(this.options.value());
    this.areaAround = (center) => circle(center, radius * this.unit);
  }

  /** Reads all that remains. `readOther` is offered the words that not every search takes. */
  readOptions(readOther: (word: string) => boolean): void {
    for (const word of this.options.words()) {
      if (word === 'WITHDIST' || word === 'WITHHASH' || word === 'WITHCOORD') this.details.add(word);
      else if (word === 'ASC' || word === 'DESC') this.order = word;
      else if (word === 'ANY') this.takesAny = true;
      else if (word === 'COUNT') this.readCount();
      else if (!readOther(word)) fail(errors.syntax);
    }
  }

  /** GEOSEARCH's keywords for the area. */
  readAreaOption(word: string): boolean {
    if (word === 'FROMMEMBER') this.choose(word, ['center'], 1).readMember();
    else if (word === 'FROMLONLAT') this.choose(word, ['center'], 2).readPosition();
    else if (word === 'BYRADIUS') this.choose(word, ['shape'], 2).readRadius();
    else if (word === 'BYBOX') this.choose(word, ['shape'], 3).readBox();
    else if (word === 'BYPOLYGON') this.choose(word, ['center', 'shape'], 2).readPolygon();
    else return false;
    return true;
  }

  /** GEORADIUS's keywords for a destination. */
  readStoreOption(word: string): boolean {
    if (word !== 'STORE' && word !== 'STOREDIST') return false;
    this.destination = this.options.value();
    this.storesDistances = word === 'STOREDIST';
    return true;
  }

  /** Checks that the parts fit together, and returns the area. `name` is the command's, as it was sent. */
  complete(name: string): Area {
    const { center, areaAround } = this;
    if (this.destination !== undefined && this.details.size > 0) {
      const subject =
        name.toUpperCase() === 'GEOSEARCHSTORE' ? 'GEOSEARCHSTORE' : 'STORE option in GEORADIUS';
      fail(`ERR ${subject} is not compatible with WITHDIST, WITHHASH and WITHCOORD options`);
    }
    if (center === undefined)
      fail(`ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for ${name}`);
    if (areaAround === undefined) fail(`ERR exactly one of BYRADIUS and BYBOX can be specified for ${name}`);
    if (this.takesAny && this.count === undefined) fail('ERR the ANY argument requires COUNT argument');
    return areaAround(center);
  }

  /** A keyword may be repeated, but not given beside a rival. */
  private choose(word: string, parts: readonly ('center' | 'shape')[], argumentCount: number): this {
    const hasRival = parts.some((part) => (this.chosen[part] ?? word) !== word);
    if (hasRival || this.options.remaining < argumentCount) fail(errors.syntax);
    for (const part of parts) this.chosen[part] = word;
    return this;
  }

  private readCount(): void {
    this.count = integer(this.options.value());
    if (this.count <= 0) fail('ERR COUNT must be > 0');
  }

  private readBox(): void {
    const width = double(this.options.value(), 'ERR need numeric width');
    const height = double(this.options.value(), 'ERR need numeric height');
    if (width < 0 || height < 0) fail('ERR height or width cannot be negative');
    this.unit = parseUnit(this.options.value());
    this.areaAround = (center) => box(center, width * this.unit, height * this.unit);
  }

  private readPolygon(): void {
    const { options } = this;
    const length = integerBetween(options.value(), -(2 ** 31), 2 ** 31 - 1, 'ERR invalid number of vertices');
    if (length < FEWEST_VERTICES || 2 * length > options.remaining) {
      fail(`ERR GEOSEARCH BYPOLYGON must have at least ${FEWEST_VERTICES} vertices`);
    }
    const area = polygon(Array.from({ length }, () => parsePosition(options.value(), options.value())));
    this.center = area.center;
    this.areaAround = () => area;
  }
}
