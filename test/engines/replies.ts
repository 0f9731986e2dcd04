import type { ParsedReply } from '../../src/resp/reply-parser.ts';
import type { Argument, TestClient } from '../support/client.ts';

const PREFIXES = {
  status: '+',
  error: '-',
  bulk: '$',
  integer: ':',
  double: ',',
  boolean: '#',
  verbatim: '=',
  'big-number': '(',
};

/** A reply that shows its RESP types: `$text`, `:1`, `+OK`, `{ map: [...] }`. A script's SHA-1 reads `<sha>`. */
function typed(reply: ParsedReply) {
  if (reply.value === null) return null;
  if (!Array.isArray(reply.value))
    return PREFIXES[reply.type] + String(reply.value).replace(/script: [\da-f]{40}/, 'script: <sha>');
  const items = reply.value.map(typed);
  return reply.type === 'array' ? items : { [reply.type]: items };
}

export async function send(client: TestClient, ...args: Argument[]) {
  return typed(await client.exact(...args));
}

export function evaluate(client: TestClient, script: string, keys: Argument[] = [], args: Argument[] = []) {
  return send(client, 'EVAL', script, keys.length, ...keys, ...args);
}
