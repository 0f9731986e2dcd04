import type { KeyPositions, RawArguments } from 'graftkv/module';
import { countedKeys, type KeySpec, keysFrom } from '../../execution/key-specs.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { ModuleInstance } from '../instance.ts';
import { KEY_ACCESS, type Signature } from './signature.ts';

/** The signature of a command that parses its own arguments, which start at `offset`. */
export function rawSignature(
  module: ModuleInstance,
  spec: RawArguments,
  offset: number,
  isWrite: boolean,
): Signature {
  const { arity = -offset, keys = [], findKeys, findChannels, findSecrets } = spec;
  if (!Number.isInteger(arity) || Math.abs(arity) < offset) {
    throw new TypeError(`arity counts the name, so it is at least ${offset}, or at most -${offset}`);
  }
  const parse = (argv: Argv): string[] => module.codec.decodeAll(argv.slice(offset));
  // If the module's own search fails, every argument counts: an ACL check must not pass for that reason.
  const search = <Found extends { index: number }>(
    argv: Argv,
    find: (args: string[]) => Found[],
    fallback: Omit<Found, 'index'>,
  ) => {
    const found = module.guard('a search for keys, channels or secrets', () =>
      [...find(parse(argv))].map(checkFound),
    );
    return (found ?? argv.slice(offset).map((_, index) => ({ ...fallback, index })))
      .map((each) => ({ ...each, index: each.index + offset }))
      .filter(({ index }) => index >= offset && argv[index] !== undefined);
  };
  const unknownKeys: KeySpec[] = findKeys
    ? [{ begin: 'unknown', find: 'unknown', access: ['variable'] }]
    : [];
  return {
    parse,
    description: {
      arity,
      keys: [...[keys].flat().flatMap((positions) => toKeySpec(positions, isWrite)), ...unknownKeys],
      findKeys:
        findKeys &&
        ((argv) =>
          search(argv, findKeys, { access: 'write' }).map(({ index, access }) => ({
            index,
            access: access === 'read' ? KEY_ACCESS.read : KEY_ACCESS.write,
          }))),
      findChannels:
        findChannels &&
        ((argv) =>
          search(argv, findChannels, {}).map(({ index, pattern = false }) => ({
            channel: argv[index],
            isPattern: pattern,
          }))),
      findSecrets:
        findSecrets &&
        ((argv) =>
          search(argv, (args) => findSecrets(args).map((index) => ({ index })), {}).map(
            ({ index }) => index,
          )),
    },
  };
}

/** Returns a copy, which no getter of the module's can spoil. */
function checkFound<Found extends { index: number }>(given: Found): Found {
  const found = { ...given };
  if (!Number.isInteger(found.index)) throw new TypeError('each result needs an index, a whole number');
  return found;
}

function toKeySpec(positions: KeyPositions, isWrite: boolean): KeySpec[] {
  const access = KEY_ACCESS[positions.access ?? (isWrite ? 'write' : 'read')];
  if ('countAt' in positions) return [countedKeys(positions.countAt, ...access)];
  if ('after' in positions)
    return [keysFrom({ keyword: positions.after.toUpperCase(), startFrom: 1 }, { last: 0 }, ...access)];
  const { first, last, step } = positions;
  if (first === 0) return [];
  if (![first, last, step].every(Number.isInteger) || first < 0 || step < 1 || (last >= 0 && last < first)) {
    throw new TypeError(
      'keys needs a first of at least 1, a last that is negative or not before it, and a step of at least 1',
    );
  }
  return [keysFrom(first, { last: last < 0 ? last : last - first, step }, ...access)];
}
