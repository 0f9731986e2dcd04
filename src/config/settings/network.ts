import { integer, memory, reject, type Setting } from '../setting.ts';

const bind: Setting<readonly string[]> = {
  summary: 'The addresses to listen on. One that starts with `-` may be unavailable.',
  default: ['127.0.0.1'],
  multiword: true,
  parse: (words) =>
    words.length > 16 ? reject('Too many bind addresses specified.') : words.filter(Boolean),
  format: (addresses) => addresses.join(' '),
};

export const networkSettings = {
  bind,
  port: integer(6379, { summary: 'The TCP port.', max: 65_535 }),
  'proto-max-bulk-len': memory(512 * 2 ** 20, {
    summary: 'The longest argument or string.',
    min: 2 ** 20,
  }),
  'client-query-buffer-limit': memory(2 ** 30, {
    summary: 'The input that a client may have waiting before it is closed.',
    min: 2 ** 20,
  }),
};
