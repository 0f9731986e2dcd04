import { boolean, integer, oneOf, reject, type Setting, text } from '../setting.ts';

function parsePercentile(word: string): number {
  if (!/^-?(\d+\.?\d*|\.\d+)(e-?\d+)?$/.test(word))
    reject('Invalid latency-tracking-info-percentiles parameters');
  if (Number(word) >= 0 && Number(word) <= 100) return Number(word);
  return reject('latency-tracking-info-percentiles parameters should sit between [0.0,100.0]');
}

const percentiles: Setting<readonly number[]> = {
  summary: "The percentiles in INFO's Latencystats.",
  default: [50, 99, 99.9],
  multiword: true,
  parse: (words) => words.filter(Boolean).map(parsePercentile),
  format: (values) => values.join(' '),
};

export const monitoringSettings = {
  loglevel: oneOf('notice', ['debug', 'verbose', 'notice', 'warning', 'nothing'], {
    summary: 'The least that is logged.',
  }),
  logfile: text('', { summary: 'The file to log to, in place of standard output.', access: 'immutable' }),
  'commandlog-execution-slower-than': integer(10_000, {
    summary: 'The microseconds from which a command is in SLOWLOG; -1 for never.',
    aliases: ['slowlog-log-slower-than'],
    min: -1,
  }),
  'commandlog-slow-execution-max-len': integer(128, {
    summary: 'The most entries in SLOWLOG.',
    aliases: ['slowlog-max-len'],
  }),
  'commandlog-request-larger-than': integer(2 ** 20, {
    summary: "The bytes from which a request is in COMMANDLOG's `large-request`; -1 for never.",
    min: -1,
  }),
  'commandlog-large-request-max-len': integer(128, { summary: 'The most entries in `large-request`.' }),
  'commandlog-reply-larger-than': integer(2 ** 20, {
    summary: "The bytes from which a reply is in COMMANDLOG's `large-reply`; -1 for never.",
    min: -1,
  }),
  'commandlog-large-reply-max-len': integer(128, { summary: 'The most entries in `large-reply`.' }),
  'latency-monitor-threshold': integer(0, {
    summary: 'The milliseconds from which LATENCY keeps a stall; 0 for never.',
  }),
  'latency-tracking': boolean(true, { summary: 'Whether each command keeps a histogram of its durations.' }),
  'latency-tracking-info-percentiles': percentiles,
};
