// The commands that look inside a HyperLogLog, and check the implementation.
import { command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import { EntryTable } from '../../store/entry-table.ts';
import { emptyRegisters, HyperLogLog, hyperLogLogType } from '../../store/types/hyperloglog.ts';
import { observe, REGISTER_COUNT } from '../../store/types/hyperloglog-hash.ts';
import { encodeRun, type Run } from '../../store/types/hyperloglog-sparse.ts';
import { keyword } from '../arguments.ts';
import { replyWithStructure } from '../structure.ts';

const SELF_TEST_SIZES = [1, 10, 100, 1000, 10_000, 100_000];
/** Six times the standard error. */
const TOLERANCE = (6 * 1.04) / Math.sqrt(REGISTER_COUNT);

function describeRun(run: Run): string {
  if (run.value > 0) return `v:${run.value},${run.length}`;
  return `${encodeRun(run).length === 1 ? 'z' : 'Z'}:${run.length}`;
}

/** Both forms must hold the registers that a plain array does, and count close to the truth. */
function selfTest(size: number, sparseLimit: number): void {
  const elements = Array.from({ length: size }, (_, i) => `${size}:${i}`);
  const expected = emptyRegisters();
  for (const { index, value } of elements.map(observe)) expected[index] = Math.max(expected[index], value);
  for (const limit of [sparseLimit, 0]) {
    const sketch = HyperLogLog.create(new EntryTable().findOrAdd(''));
    sketch.add(elements, limit);
    if (Buffer.compare(sketch.mergeInto(emptyRegisters()), expected) !== 0) {
      fail(`TESTFAILED the ${sketch.encoding} registers are wrong after ${size} elements`);
    }
    const count = Number(sketch.recount());
    if (Math.abs(count - size) > TOLERANCE * size)
      fail(`TESTFAILED ${size} elements were counted as ${count}`);
  }
}

export const debugCommands = [
  command('pfdebug', {
    summary: "Shows a HyperLogLog's form, runs or registers, or makes it dense.",
    syntax: '<ENCODING | DECODE | GETREG | TODENSE> key',
    arity: 3,
    flags: ['write', 'deny-oom', 'admin'],
    keys: [keyAt(2, 'read', 'update')],
    run({ db, reply, unit }, [, actionText, key]) {
      const sketch = db.edit(key, hyperLogLogType) ?? fail('ERR The specified key does not exist');
      const unknown = `ERR Unknown PFDEBUG subcommand '${actionText}'`;
      const action = keyword(actionText, ['ENCODING', 'DECODE', 'GETREG', 'TODENSE'], unknown);
      if (action === 'ENCODING') return reply.status(sketch.encoding);
      if (action === 'DECODE') {
        if (sketch.encoding !== 'sparse') fail('ERR HLL encoding is not sparse');
        return reply.bulk(sketch.runs.map(describeRun).join(' '));
      }
      const wasSparse = sketch.makeDense();
      if (wasSparse) unit.modified(key);
      if (action === 'TODENSE') reply.integer(wasSparse ? 1 : 0);
      else replyWithStructure(reply, [...sketch.mergeInto(emptyRegisters())]);
    },
  }),

  command('pfselftest', {
    summary: 'Checks both forms of HyperLogLog against known elements.',
    arity: 1,
    flags: ['admin'],
    run({ reply, settings }) {
      for (const size of SELF_TEST_SIZES) selfTest(size, settings['hll-sparse-max-bytes']);
      reply.ok();
    },
  }),
];
