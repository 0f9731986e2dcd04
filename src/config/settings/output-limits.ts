import { parseSize, reject, type Setting } from '../setting.ts';

/** 0 is no limit. */
export interface OutputLimits {
  readonly hardBytes: number;
  readonly softBytes: number;
  /** How long a client may stay past the soft limit. */
  readonly softSeconds: number;
}

/** As CONFIG GET names them. */
const CLASS_NAMES = { normal: 'normal', replica: 'slave', pubsub: 'pubsub' } as const;
const CLASSES = ['normal', 'replica', 'pubsub'] as const;

type LimitsByClass = Readonly<Partial<Record<(typeof CLASSES)[number], OutputLimits>>>;

function parseClass([name, hard, soft, seconds]: readonly string[]): LimitsByClass {
  const word = name.toLowerCase();
  const type =
    CLASSES.find((each) => each === word || CLASS_NAMES[each] === word) ??
    reject('Invalid client class specified in buffer limit configuration.');
  if (![hard, soft].every((size) => /^\d+[kmg]?b?$/i.test(size)) || !/^\d{1,10}$/.test(seconds)) {
    reject('Error in hard, soft or soft_seconds setting in buffer limit configuration.');
  }
  return { [type]: { hardBytes: parseSize(hard), softBytes: parseSize(soft), softSeconds: Number(seconds) } };
}

function wordsOf(limits: LimitsByClass): string[][] {
  return CLASSES.map((type) => {
    const { hardBytes = 0, softBytes = 0, softSeconds = 0 } = limits[type] ?? {};
    return [CLASS_NAMES[type], ...[hardBytes, softBytes, softSeconds].map((each) => String(BigInt(each)))];
  });
}

export const outputLimits: Setting<LimitsByClass> = {
  summary:
    'A class of client, the unread output that closes one at once, and that which does after some seconds.',
  default: {
    normal: { hardBytes: 0, softBytes: 0, softSeconds: 0 },
    replica: { hardBytes: 256 * 2 ** 20, softBytes: 64 * 2 ** 20, softSeconds: 60 },
    pubsub: { hardBytes: 32 * 2 ** 20, softBytes: 8 * 2 ** 20, softSeconds: 60 },
  },
  multiword: true,
  parse(words) {
    if (words.length === 0 || words.length % 4 !== 0)
      reject('Wrong number of arguments in buffer limit configuration.');
    const limits = {};
    for (let at = 0; at < words.length; at += 4) Object.assign(limits, parseClass(words.slice(at, at + 4)));
    return limits;
  },
  format: (limits) => wordsOf(limits).flat().join(' '),
  amend: (current, given) => ({ ...current, ...given }),
  toLines: wordsOf,
};
