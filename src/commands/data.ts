import type { CommandDeclaration } from '../execution/command.ts';
import { bitmapCommands } from './bitmaps/index.ts';
import { geoCommands } from './geo/index.ts';
import { hashCommands } from './hashes/index.ts';
import { hyperLogLogCommands } from './hyperloglog/index.ts';
import { keyCommands } from './keys/index.ts';
import { listCommands } from './lists/index.ts';
import { setCommands } from './sets/index.ts';
import { sortedSetCommands } from './sorted-sets/index.ts';
import { streamCommands } from './streams/index.ts';
import { stringCommands } from './strings/index.ts';

/** The commands that need nothing but their context. */
export const dataCommands: readonly CommandDeclaration[] = [
  ...keyCommands,
  ...stringCommands,
  ...listCommands,
  ...hashCommands,
  ...setCommands,
  ...sortedSetCommands,
  ...streamCommands,
  ...bitmapCommands,
  ...hyperLogLogCommands,
  ...geoCommands,
];
