import { expect, test } from 'vitest';
import { oldGenerationCap } from '../../src/execution/heap-cap.ts';

test.for<[number, string, number]>([
  [4288, '', 4096],
  [4288, '--max-old-space-size=0', 4096],
  [112, '--max-old-space-size=64', 64],
  [256, '--max_old_space_size=64', 64],
  [320, '--max-old-space-size=64 --no-warnings --max-old-space-size=128', 128],
  [4864, '--max-semi-space-size=256', 4096],
])('a heap limit of %i MB under "%s" leaves %i MB for what lives on', ([limit, options, cap]) => {
  expect(oldGenerationCap(limit * 2 ** 20, options)).toBe(cap * 2 ** 20);
});
