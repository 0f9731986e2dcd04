import { integer, memory, reject, type Setting, single, text } from '../setting.ts';
import { outputLimits } from './output-limits.ts';

const bind: Setting<readonly string[]> = {
  summary:
    'The addresses to listen on: `*` for all of IPv4, `::*` for IPv6. One after a `-` may be unavailable.',
  default: ['127.0.0.1'],
  multiword: true,
  parse: (words) =>
    words.length > 16 ? reject('Too many bind addresses specified.') : words.filter(Boolean),
  format: (addresses) => addresses.join(' '),
};

function parseMode(word: string): number {
  return /^0*[0-7]{1,3}$/.test(word)
    ? Number.parseInt(word, 8)
    : reject('argument must be an octal mode, like 700');
}

export const networkSettings = {
  bind,
  port: integer(6379, {
    summary: 'The TCP port. 0 takes any free one or, beside `tls-port` or `unixsocket`, none.',
    max: 65_535,
  }),
  unixsocket: text('', { summary: 'The path of a Unix socket to listen on.', access: 'immutable' }),
  unixsocketperm: single(
    0,
    { summary: "That socket's mode, in octal.", access: 'immutable' },
    parseMode,
    (mode) => mode.toString(8),
  ),
  unixsocketgroup: text('', { summary: "That socket's group, by name or number.", access: 'immutable' }),
  'tcp-backlog': integer(511, {
    summary: 'How many connections may wait to be accepted.',
    max: 2 ** 31 - 1,
    access: 'immutable',
  }),
  'tcp-keepalive': integer(300, {
    summary: 'Seconds of silence after which TCP probes a client; 0 for never.',
    max: 2 ** 31 - 1,
  }),
  timeout: integer(0, { summary: 'Idle seconds after which a client is closed; 0 for never.' }),
  maxclients: integer(10_000, { summary: 'The most clients at one time.', min: 1, max: 2 ** 32 - 1 }),
  'client-output-buffer-limit': outputLimits,
  'tracking-table-max-keys': integer(1_000_000, {
    summary: 'The most keys remembered for CLIENT TRACKING; 0 for no limit.',
  }),
  'proto-max-bulk-len': memory(512 * 2 ** 20, {
    summary: 'The longest argument or string.',
    min: 2 ** 20,
  }),
  'client-query-buffer-limit': memory(2 ** 30, {
    summary: 'The input that a client may have waiting before it is closed.',
    min: 2 ** 20,
  }),
};
