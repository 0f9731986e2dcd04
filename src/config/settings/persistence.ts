import { reject, type Setting } from '../setting.ts';

export interface SavePoint {
  readonly seconds: number;
  readonly changes: number;
}

const save: Setting<readonly SavePoint[]> = {
  summary: 'Pairs of seconds and changes after which a snapshot is saved; `""` for never.',
  default: [],
  multiword: true,
  parse(words) {
    if (words.join('') === '') return [];
    if (words.length % 2 === 1 || !words.every((word) => /^\d+$/.test(word)))
      reject('Invalid save parameters');
    return Array.from({ length: words.length / 2 }, (_, i) => ({
      seconds: Number(words[2 * i]),
      changes: Number(words[2 * i + 1]),
    }));
  },
  format: (points) => points.map(({ seconds, changes }) => `${seconds} ${changes}`).join(' '),
  merge: (earlier, later) => (later.length === 0 ? [] : [...earlier, ...later]),
};

export const persistenceSettings = { save };
