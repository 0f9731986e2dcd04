// Positions as the scores of a sorted set, in Redis's encoding.
//
// The map is a grid of 2^26 columns and rows, and a score is a cell's column and row with their bits
// interleaved. A coarser cell is a prefix of those bits, and so one range of scores.

export interface Position {
  readonly longitude: number;
  readonly latitude: number;
}

/** A cell of the grid that has 2^`level` columns and rows. */
export interface Cell {
  readonly level: number;
  readonly column: number;
  readonly row: number;
}

export interface Bounds {
  readonly west: number;
  readonly south: number;
  readonly east: number;
  readonly north: number;
}

export const FINEST_LEVEL = 26;
const LONGITUDE_LIMIT = 180;
/** Where the Web Mercator projection ends. */
const LATITUDE_LIMIT = 85.05112878;
const POLE = 90;
const WORD = 2 ** 32;
const BASE32 = '0123456789bcdefghjkmnpqrstuvwxyz';

export function isOnMap({ longitude, latitude }: Position): boolean {
  return Math.abs(longitude) <= LONGITUDE_LIMIT && Math.abs(latitude) <= LATITUDE_LIMIT;
}

/** The nearest position that is on the map. */
export function clampToMap({ longitude, latitude }: Position): Position {
  return { longitude: clamp(longitude, LONGITUDE_LIMIT), latitude: clamp(latitude, LATITUDE_LIMIT) };
}

export function cellAt(
  { longitude, latitude }: Position,
  level: number,
  latitudeLimit = LATITUDE_LIMIT,
): Cell {
  const lineOf = (degrees: number, limit: number): number =>
    Math.floor(((degrees + limit) / (2 * limit)) * 2 ** level);
  return { level, column: lineOf(longitude, LONGITUDE_LIMIT), row: lineOf(latitude, latitudeLimit) };
}

export function boundsOf({ level, column, row }: Cell): Bounds {
  const degreesOf = (line: number, limit: number): number => (line / 2 ** level) * (2 * limit) - limit;
  return {
    west: degreesOf(column, LONGITUDE_LIMIT),
    south: degreesOf(row, LATITUDE_LIMIT),
    east: degreesOf(column + 1, LONGITUDE_LIMIT),
    north: degreesOf(row + 1, LATITUDE_LIMIT),
  };
}

/** The scores in a cell are from `min` up to, and without, `max`. */
export function scoresOf(cell: Cell): [min: number, max: number] {
  const span = 4 ** (FINEST_LEVEL - cell.level);
  const prefix = interleave(cell);
  return [prefix * span, (prefix + 1) * span];
}

export function encodePosition(position: Position): number {
  return interleave(cellAt(position, FINEST_LEVEL));
}

/** The middle of the cell. Any score gives some position, since ZADD can store any. */
export function decodePosition(score: number): Position {
  const [high, low] = [(score / WORD) >>> 0, score >>> 0];
  const column = gather(high >>> 1) * 0x10000 + gather(low >>> 1);
  const row = gather(high) * 0x10000 + gather(low);
  const { west, south, east, north } = boundsOf({ level: FINEST_LEVEL, column, row });
  return clampToMap({ longitude: (west + east) / 2, latitude: (south + north) / 2 });
}

/** The standard spelling, whose grid reaches the poles. A score has too few bits for its eleventh digit. */
export function geohashOf(position: Position): string {
  const bits = interleave(cellAt(position, FINEST_LEVEL, POLE));
  const digitAt = (place: number): string =>
    BASE32[Math.floor(bits / 2 ** (2 * FINEST_LEVEL - 5 * place)) % 32];
  return `${Array.from({ length: 10 }, (_, i) => digitAt(i + 1)).join('')}0`;
}

function clamp(degrees: number, limit: number): number {
  return Math.min(Math.max(degrees, -limit), limit);
}

function interleave({ column, row }: Cell): number {
  const half = (shift: number): number => 2 * spread(column >>> shift) + spread(row >>> shift);
  return half(16) * WORD + half(0);
}

/** Moves the low 16 bits to the even places of 32. */
function spread(value: number): number {
  let bits = value & 0xffff;
  bits = (bits | (bits << 8)) & 0x00ff00ff;
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}

/** Undoes `spread`. */
function gather(value: number): number {
  let bits = value & 0x55555555;
  bits = (bits | (bits >>> 1)) & 0x33333333;
  bits = (bits | (bits >>> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >>> 4)) & 0x00ff00ff;
  return (bits | (bits >>> 8)) & 0xffff;
}
