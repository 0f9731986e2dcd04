// The areas that a search can ask for, and the cells of the map that cover one.
import {
  type Bounds,
  boundsOf,
  type Cell,
  cellAt,
  clampToMap,
  FINEST_LEVEL,
  type Position,
} from '../../store/types/geohash.ts';
import { centroid, distance, latitudeDistance, latitudeSpan, longitudeSpan } from './sphere.ts';

/** Half the equator, in metres: the reach that the coarsest cells are measured against. */
const HALF_EQUATOR = 20037726.37;
/** Past each of these latitudes, cells are so narrow that a search needs the next coarser ones. */
const NARROWING_LATITUDES = [66, 80];
/** Columns and rows from the middle cell. An unsorted search returns members in this order, as Valkey does. */
const NEIGHBOURHOOD = [
  [0, 0],
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
] as const;

export interface Area {
  /** What distances are measured from. */
  readonly center: Position;
  /** No part of it is further from the center, in metres. */
  readonly reach: number;
  readonly bounds: Bounds;
  contains(position: Position): boolean;
}

export function circle(center: Position, radius: number): Area {
  return {
    center,
    reach: radius,
    bounds: boundsAround(center, radius, radius),
    contains: (position) => distance(center, position) <= radius,
  };
}

export function box(center: Position, width: number, height: number): Area {
  return {
    center,
    reach: Math.hypot(width / 2, height / 2),
    bounds: boundsAround(center, width / 2, height / 2),
    contains: (position) =>
      latitudeDistance(center, position) <= height / 2 &&
      distance(position, { longitude: center.longitude, latitude: position.latitude }) <= width / 2,
  };
}

/** Its edges are straight on a flat map of longitudes and latitudes. */
export function polygon(vertices: readonly Position[]): Area {
  const center = centroid(vertices);
  const extreme = (pick: typeof Math.min, axis: keyof Position): number =>
    vertices.reduce((best, vertex) => pick(best, vertex[axis]), vertices[0][axis]);
  const [west, east] = [extreme(Math.min, 'longitude'), extreme(Math.max, 'longitude')];
  const [south, north] = [extreme(Math.min, 'latitude'), extreme(Math.max, 'latitude')];
  const cornerDistances = [west, east].flatMap((longitude) =>
    [south, north].map((latitude) => distance(center, { longitude, latitude })),
  );
  return {
    center,
    reach: Math.max(...cornerDistances),
    bounds: { west, south, east, north },
    contains: (position) => edgesToTheEast(position, vertices) % 2 === 1,
  };
}

/** The cell of the center, and those of its neighbours that the area reaches into. */
export function cellsCovering(area: Area): Cell[] {
  const { bounds } = area;
  const middle = middleCell(area);
  const own = boundsOf(middle);
  const cells = new Map<string, Cell>();
  for (const [eastward, northward] of NEIGHBOURHOOD) {
    const isOutside =
      (northward < 0 && own.south < bounds.south) ||
      (northward > 0 && own.north > bounds.north) ||
      (eastward < 0 && own.west < bounds.west) ||
      (eastward > 0 && own.east > bounds.east);
    if (isOutside && middle.level > 1) continue;
    // On the coarsest grid, the neighbours to either side are one cell.
    const cell = neighbour(middle, eastward, northward);
    cells.set(`${cell.column} ${cell.row}`, cell);
  }
  return [...cells.values()];
}

/** The finest cell around the center that, with its eight neighbours, holds the whole area. */
function middleCell({ center, reach, bounds }: Area): Cell {
  const narrowings = NARROWING_LATITUDES.filter((latitude) => Math.abs(center.latitude) > latitude).length;
  const fitting = Math.ceil(Math.log2(HALF_EQUATOR / reach)) - 1 - narrowings;
  // A reach of -0, or a polygon with no center, makes it NaN.
  for (let level = fitting > 1 ? Math.min(fitting, FINEST_LEVEL) : 1; ; level--) {
    const cell = cellAt(clampToMap(center), level);
    if (level === 1 || neighbourhoodHolds(cell, bounds)) return cell;
  }
}

function neighbourhoodHolds({ level, column, row }: Cell, bounds: Bounds): boolean {
  const { west, south } = boundsOf({ level, column: column - 1, row: row - 1 });
  const { east, north } = boundsOf({ level, column: column + 1, row: row + 1 });
  return west <= bounds.west && south <= bounds.south && east >= bounds.east && north >= bounds.north;
}

/** The grid wraps around. */
function neighbour({ level, column, row }: Cell, eastward: number, northward: number): Cell {
  const move = (line: number, step: number): number => (step === 0 ? line : (line + step) & (2 ** level - 1));
  return { level, column: move(column, eastward), row: move(row, northward) };
}

function boundsAround({ longitude, latitude }: Position, halfWidth: number, halfHeight: number): Bounds {
  const rise = latitudeSpan(halfHeight);
  // The edge nearer to a pole spans more degrees, and one that passes the pole spans them all.
  const edge = Math.abs(latitude) + rise;
  const run = edge < 90 ? longitudeSpan(halfWidth, edge) : Number.POSITIVE_INFINITY;
  return { west: longitude - run, south: latitude - rise, east: longitude + run, north: latitude + rise };
}

/** How many edges a line crosses, going east from the position. */
function edgesToTheEast({ longitude, latitude }: Position, vertices: readonly Position[]): number {
  let crossings = 0;
  let previous = vertices[vertices.length - 1];
  for (const vertex of vertices) {
    if (vertex.latitude > latitude !== previous.latitude > latitude) {
      const run = (previous.longitude - vertex.longitude) * (latitude - vertex.latitude);
      if (longitude < vertex.longitude + run / (previous.latitude - vertex.latitude)) crossings++;
    }
    previous = vertex;
  }
  return crossings;
}
