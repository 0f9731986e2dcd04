// Distances on the Earth, taken as a sphere. Angles are in degrees and lengths in metres.
import type { Position } from '../../store/types/geohash.ts';

/** Valkey's figure, so that distances agree to the last digit. */
const EARTH_RADIUS = 6372797.560856;
const RADIANS_A_DEGREE = Math.PI / 180;

function radians(degrees: number): number {
  return degrees * RADIANS_A_DEGREE;
}

/** The degrees of latitude that a length spans. */
export function latitudeSpan(metres: number): number {
  return metres / EARTH_RADIUS / RADIANS_A_DEGREE;
}

/** The degrees of longitude that a length spans, along a parallel. */
export function longitudeSpan(metres: number, latitude: number): number {
  return latitudeSpan(metres) / Math.cos(radians(latitude));
}

/** Along a meridian. */
export function latitudeDistance(from: Position, to: Position): number {
  return EARTH_RADIUS * Math.abs(radians(to.latitude) - radians(from.latitude));
}

/** Along a great circle, by the haversine formula. */
export function distance(from: Position, to: Position): number {
  if (from.longitude === to.longitude) return latitudeDistance(from, to);
  const [fromLatitude, toLatitude] = [radians(from.latitude), radians(to.latitude)];
  const across = Math.sin((radians(to.longitude) - radians(from.longitude)) / 2);
  const along = Math.sin((toLatitude - fromLatitude) / 2);
  const haversine = along * along + Math.cos(fromLatitude) * Math.cos(toLatitude) * across * across;
  return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(Math.min(haversine, 1)));
}

/** The point on the surface above the mean of some positions. */
export function centroid(positions: readonly Position[]): Position {
  let [x, y, z] = [0, 0, 0];
  for (const { longitude, latitude } of positions) {
    x += Math.cos(radians(latitude)) * Math.cos(radians(longitude));
    y += Math.cos(radians(latitude)) * Math.sin(radians(longitude));
    z += Math.sin(radians(latitude));
  }
  return {
    longitude: Math.atan2(y, x) / RADIANS_A_DEGREE,
    latitude: Math.atan2(z, Math.hypot(x, y)) / RADIANS_A_DEGREE,
  };
}
