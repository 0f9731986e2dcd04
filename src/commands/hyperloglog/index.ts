import { command, family } from '../../execution/command.ts';
import { keyAt, keysFrom } from '../../execution/key-specs.ts';
import type { Database } from '../../store/database.ts';
import {
  countOf,
  emptyRegisters,
  hyperLogLogType,
  newHyperLogLogType,
} from '../../store/types/hyperloglog.ts';
import { debugCommands } from './debug.ts';

function unite(db: Database, keys: readonly string[]): { registers: Uint8Array; hasDense: boolean } {
  const registers = emptyRegisters();
  let hasDense = false;
  for (const key of keys) {
    const sketch = db.view(key, hyperLogLogType);
    sketch?.mergeInto(registers);
    hasDense ||= sketch?.encoding === 'dense';
  }
  return { registers, hasDense };
}

export const hyperLogLogCommands = family('hyperloglog', [
  command('pfadd', {
    summary: 'Adds elements to a HyperLogLog, and says whether it changed.',
    syntax: 'key [element]...',
    arity: -2,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'insert')],
    run({ db, reply, unit, settings }, [, key, ...elements]) {
      const existing = db.edit(key, hyperLogLogType);
      const hasRisen = (existing ?? db.replace(key, newHyperLogLogType)).add(
        elements,
        settings['hll-sparse-max-bytes'],
      );
      const hasChanged = hasRisen || existing === undefined;
      if (hasChanged) unit.changed(key, 'string', 'pfadd');
      reply.integer(hasChanged ? 1 : 0);
    },
  }),

  command('pfcount', {
    summary: 'Estimates how many different elements one or more HyperLogLogs have seen.',
    syntax: 'key...',
    arity: -2,
    flags: ['readonly', 'may-replicate'],
    keys: [keysFrom(1, {}, 'read')],
    run({ db, reply, unit }, [, ...keys]) {
      if (keys.length > 1) return reply.integer(countOf(unite(db, keys).registers));
      const [key] = keys;
      const sketch = db.view(key, hyperLogLogType);
      const known = sketch === undefined ? 0 : sketch.cachedCount;
      if (known !== undefined) return reply.integer(known);
      // The cached count is part of the string, so to refresh it is a write, which replicas repeat.
      reply.integer(db.edit(key, hyperLogLogType)?.recount() ?? 0);
      unit.modified(key);
    },
  }),

  command('pfmerge', {
    summary: 'Adds all that other HyperLogLogs have seen to one.',
    syntax: 'destination:key [source:key]...',
    arity: -2,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'read', 'insert'), keysFrom(2, {}, 'read')],
    run({ db, reply, unit, settings }, [, ...keys]) {
      const [destination] = keys;
      const { registers, hasDense } = unite(db, keys);
      const sketch = db.edit(destination, hyperLogLogType) ?? db.replace(destination, newHyperLogLogType);
      if (hasDense) sketch.makeDense();
      sketch.mergeFrom(registers, settings['hll-sparse-max-bytes']);
      unit.changed(destination, 'string', 'pfadd');
      reply.ok();
    },
  }),

  ...debugCommands,
]);
