import fc from 'fast-check';
import { expect } from 'vitest';
import { spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, expectSameReplies, line, repliesTo, traceWrites } from '../support/transcripts.ts';

const SICILY = 'GEOADD places 13.361389 38.115556 Palermo 15.087269 37.502669 Catania';
const degrees = (limit: number) =>
  fc.integer({ min: -limit * 1000, max: limit * 1000 }).map((each) => each / 1000);

test('places keep their position, distance and geohash', async ({ client }) => {
  await expectReplies(client, [
    [SICILY, 2],
    ['GEOPOS places Palermo none', [['13.36138933897018433', '38.11555639549629859'], null]],
    ['GEODIST places Palermo Catania km', '166.2742'],
    ['GEOHASH places Palermo', ['sqc8b49rny0']],
    ['GEOADD places 1 86 x', '-ERR invalid longitude,latitude pair 1.000000,86.000000'],
  ]);
});

test('GEOADD replicates as ZADD, and a search that stores as itself', async ({ server, client }) => {
  const trace = traceWrites(server, client);
  expect(await trace(SICILY)).toEqual({
    events: ['zadd places'],
    effects: ['ZADD places 3479099956230698 Palermo 3479447370796909 Catania'],
  });
  for (const idle of [SICILY, 'GEORADIUS places 15 37 200 km']) {
    expect(await trace(idle)).toEqual({ events: [], effects: [] });
  }
  for (const [write, event] of [
    ['GEORADIUS places 15 37 100 km STORE near', 'georadiusstore near'],
    ['GEOSEARCHSTORE near places FROMMEMBER Palermo BYBOX 1 1 km STOREDIST', 'geosearchstore near'],
    ['GEOSEARCHSTORE near places FROMLONLAT 0 0 BYRADIUS 1 m', 'del near'],
  ]) {
    expect(await trace(write)).toEqual({ events: [event], effects: [write] });
  }
});

test('the last destination is the one that is written, and reported as a key', async ({ client }) => {
  await expectReplies(client, [
    [SICILY, 2],
    ['GEORADIUS places 15 37 100 km STORE a STOREDIST b', 1],
    ['EXISTS a', 0],
    ['COMMAND GETKEYS GEORADIUS places 15 37 100 km STORE a STOREDIST b', ['places', 'b']],
  ]);
});

test('a polygon may be concave, and takes no center', async ({ client }) => {
  const horseshoe = 'BYPOLYGON 5 0 0 4 0 4 4 2 1 0 4';
  await expectReplies(client, [
    ['GEOADD places 0.5 2 left 2 3 gap 3.4 2 right 5 2 outside', 4],
    [`GEOSEARCH places ${horseshoe} ASC`, ['right', 'left']],
    [`GEOSEARCHSTORE inside places ${horseshoe} COUNT 1 ANY`, 1],
    [`GEOSEARCH places FROMLONLAT 1 1 ${horseshoe}`, '-ERR syntax error'],
    ['GEOSEARCH places BYPOLYGON 4 0 0 1 1 2 0', '-ERR GEOSEARCH BYPOLYGON must have at least 3 vertices'],
  ]);
});

test('a search misses no place, near the poles and across the date line too', async ({ client }) => {
  const places = fc.sample(fc.noBias(fc.tuple(degrees(179), degrees(85))), 300);
  await client.call('GEOADD', 'places', ...places.flatMap((position, i) => [...position, i]));
  for (const [center, radius] of fc.sample(fc.noBias(fc.tuple(fc.nat(299), fc.nat(5000))), 60)) {
    const distances = await repliesTo(
      client,
      places.map((_, i) => `GEODIST places ${center} ${i} km`),
    );
    const found = await client.call(`GEOSEARCH places FROMMEMBER ${center} BYRADIUS ${radius} km`);
    expect(found.map(Number).sort((a, b) => a - b)).toEqual(
      [...places.keys()].filter((i) => distances[i] <= radius),
    );
  }
  for (const [west, south] of fc.sample(fc.noBias(fc.tuple(degrees(100), degrees(50))), 60)) {
    const [east, north] = [west + 70, south + 30];
    const corners = [west, south, east, south, east, north, west, north];
    const inside = places.filter(([x, y]) => x > west && x < east && y > south && y < north);
    expect(await client.call('GEOSEARCH', 'places', 'BYPOLYGON', 4, ...corners)).toHaveLength(inside.length);
  }
});

test('random commands get the replies of Redis', async ({ client, scratch, skip }) => {
  const place = fc.nat(150);
  const position = line(degrees(20), degrees(20));
  const length = fc.nat(900);
  const unit = ['km', 'km', 'MI', 'ft', 'yd'];
  const options = line(
    ['', 'ASC', 'DESC'],
    ['', 'COUNT 3', 'COUNT 2 ANY', 'ANY'],
    ['', 'WITHDIST', 'WITHHASH WITHCOORD'],
  );
  const commands = [
    line('GEOADD places', ['', '', 'NX', 'XX CH', 'NX XX'], position, place),
    line('GEOADD edges', [180, -180, 0, 181], [85.05112878, -85.05112878, 0], [0, 1]),
    line(['GEOPOS', 'GEOHASH', 'ZMSCORE'], ['places', 'edges', 'none'], place, [0, 1]),
    line('GEODIST places', place, place, unit),
    line('GEORADIUS places', position, length, unit, options),
    line('GEORADIUSBYMEMBER_RO places', place, length, unit, options),
    line('GEOSEARCH places FROMLONLAT', position, 'BYBOX', length, length, unit, options),
    line('GEOSEARCHSTORE near places FROMMEMBER', place, 'BYRADIUS', length, unit, options),
    line('ZRANGE near 0 -1 WITHSCORES'),
  ];
  await expectSameReplies(client, (await spawnRedis(skip, scratch())).client, commands, 4000);
});
