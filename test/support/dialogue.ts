import { expect } from 'vitest';
import type { TestClient } from './client.ts';
import type { TestServer } from './server.ts';

/** A command, and its reply if that matters. A regular expression stands for an error reply. */
export type Exchange = [command: string, reply?: unknown];

/** Sends each command in turn, and checks its reply. One with no stated reply must only succeed. */
export async function converse(client: TestClient, ...exchanges: Exchange[]) {
  for (const [command, reply] of exchanges) {
    const answer = client.call(command);
    if (reply instanceof RegExp) await expect(answer, command).rejects.toThrow(reply);
    else if (reply === undefined) await answer;
    else expect(await answer, command).toEqual(reply);
  }
}

/** From now on, each keyspace event, as lines such as `hset k`. */
export function recordEvents(server: TestServer) {
  const events: string[] = [];
  server.parts.core.notifications.listeners.add({
    classes: -1,
    receive: (_, event, key) => event === 'new' || event === 'keymiss' || events.push(`${event} ${key}`),
  });
  return events;
}
