// Positions and lengths, as arguments and replies spell them.
import { fail } from '../../resp/errors.ts';
import { formatDouble } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { isOnMap, type Position } from '../../store/types/geohash.ts';
import { double, keyword } from '../arguments.ts';

export const UNIT_SYNTAX = 'M | KM | FT | MI';
const METRES = { M: 1, KM: 1000, FT: 0.3048, MI: 1609.34 } as const;
const COORDINATE_DECIMALS = 17;
const DISTANCE_DECIMALS = 4;

export function parsePosition(longitudeText: string, latitudeText: string): Position {
  const position = { longitude: double(longitudeText), latitude: double(latitudeText) };
  if (isOnMap(position)) return position;
  const spelled = Object.values(position).map((degrees) =>
    Number.isFinite(degrees) ? degrees.toFixed(6) : formatDouble(degrees),
  );
  return fail(`ERR invalid longitude,latitude pair ${spelled.join(',')}`);
}

/** The metres in a unit. */
export function parseUnit(text: string): number {
  return METRES[
    keyword(text, ['M', 'KM', 'FT', 'MI'], 'ERR unsupported unit provided. please use M, KM, FT, MI')
  ];
}

export function replyWithPosition(reply: ReplySink, { longitude, latitude }: Position): void {
  reply.array(2);
  for (const degrees of [longitude, latitude]) {
    reply.double(degrees, degrees.toFixed(COORDINATE_DECIMALS).replace(/\.?0+$/, ''));
  }
}

export function replyWithDistance(reply: ReplySink, distance: number): void {
  reply.bulk(distance.toFixed(DISTANCE_DECIMALS));
}
