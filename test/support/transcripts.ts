// Commands as lines of words, such as `ZADD z 1 a`, and all that comes of them.
import fc from 'fast-check';
import { expect } from 'vitest';
import { EVENT_CLASSES } from '../../src/config/event-classes.ts';
import { plain, type TestClient } from './client.ts';
import type { TestServer } from './server.ts';

/** Sends the lines in one pipeline. An error reply becomes its text, after a `-`. */
export async function repliesTo(client: TestClient, lines: readonly string[]) {
  const replies = await Promise.all(lines.map((line) => client.exact(line)));
  return replies.map((reply) => (reply.type === 'error' ? `-${reply.value}` : plain(reply)));
}

/**
 * Runs each row's line in turn, and expects the reply beside it. A regular expression stands for an error
 * reply, and a line with no reply beside it must only succeed.
 */
export async function expectReplies(client: TestClient, rows: [line: string, reply?: unknown][]) {
  const replies = await repliesTo(
    client,
    rows.map(([line]) => line),
  );
  for (const [i, [line, wanted]] of rows.entries()) {
    const error = /^-([A-Z].*)/.exec(typeof replies[i] === 'string' ? replies[i] : '')?.[1];
    if (wanted instanceof RegExp) expect(error ?? replies[i], line).toMatch(wanted);
    else if (wanted === undefined) expect(error, line).toBeUndefined();
    else expect(replies[i], line).toEqual(wanted);
  }
}

/** From now on, each keyspace event, as a line such as `zadd z`. */
export function recordEvents(server: TestServer) {
  const events: string[] = [];
  server.parts.core.notifications.listeners.add({
    classes: ~(EVENT_CLASSES.new | EVENT_CLASSES['key-miss']),
    receive: (_, event, key) => events.push(`${event} ${key}`),
  });
  return events;
}

/** Returns a function that runs a line, and gives the events and the effects that it caused. */
export function traceWrites(server: TestServer, client: TestClient) {
  const events = recordEvents(server);
  const units = server.recordEffects();
  return async (line: string) => {
    await client.exact(line);
    return { events: events.splice(0), effects: units.splice(0).flat() };
  };
}

type Word = string | readonly (string | number)[] | fc.Arbitrary<string | number>;

/** A random line. An array is a choice of words, where '' is none. */
export function line(...words: Word[]): fc.Arbitrary<string> {
  const arbitraries = words.map((word) => {
    if (word instanceof fc.Arbitrary) return word;
    return typeof word === 'string' ? fc.constant(word) : fc.constantFrom(...word);
  });
  return fc.tuple(...arbitraries).map((chosen) => chosen.filter((word) => word !== '').join(' '));
}

/** Redis keeps a score of -0 in one of its encodings. We keep it in neither. */
function withoutNegativeZero(reply: unknown): unknown {
  if (Array.isArray(reply)) return reply.map(withoutNegativeZero);
  return reply === '-0' ? '0' : reply;
}

/** Sends seeded random lines to both servers, and expects the same replies. */
export async function expectSameReplies(
  ours: TestClient,
  peer: TestClient,
  commands: fc.Arbitrary<string>[],
  count: number,
) {
  const lines = fc.sample(fc.noBias(fc.oneof(...commands)), count);
  const [actual, answered] = await Promise.all([repliesTo(ours, lines), repliesTo(peer, lines)]);
  const expected = answered.map(withoutNegativeZero);
  for (const [i, sent] of lines.entries()) expect(actual[i], `line ${i}: ${sent}`).toEqual(expected[i]);
}
