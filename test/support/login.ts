import type { TestClient } from './client.ts';
import type { TestServer } from './server.ts';

/** Makes a user with `rules`, and returns a new connection that is that user. */
export async function connectAs(server: TestServer, admin: TestClient, name: string, rules: string) {
  await admin.call(`ACL SETUSER ${name} reset on nopass ${rules}`);
  const client = await server.connect();
  await client.call('AUTH', name, 'anything');
  return client;
}

/** A flat RESP2 map as an object. */
export function fieldsOf(flat: unknown[]) {
  return Object.fromEntries(flat.flatMap((name, i) => (i % 2 === 0 ? [[name, flat[i + 1]]] : [])));
}
