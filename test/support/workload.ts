// A seeded mix of all that changes data: commands, transactions, scripts, functions and a module's calls.
import fc from 'fast-check';
import { randomCommands } from '../interop/command-generator.ts';

/** From the project's root. */
export const WORKLOAD_MODULE = 'test/support/workload-module.ts';

/** Those whose results depend on chance or the time, those that Redis 7.0 lacks, and the module's. */
const TEMPLATES = `
  PEXPIRE $key 1|20|300; PEXPIRE $key 1|20|300; SET $string $word PX 1|20|300; GETEX $string PX 20
  SPOP $set [$count]; XADD $stream [MAXLEN,~,$count] * $word $word; XTRIM $stream MAXLEN [~] $count
  XAUTOCLAIM $stream $name $name 0 0 [COUNT,1|3] [JUSTID]; XCLAIM $stream $name $name 0 {$id} [FORCE] [JUSTID]
  XGROUP SETID $stream $name 0|$id; XGROUP DESTROY $stream $name; XSETID $stream $id
  HPEXPIRE $hash 1|20|300 [NX|XX|GT|LT] FIELDS 2 $word $word; HPERSIST|HGETDEL $hash FIELDS 1 $word
  HSETEX $hash [FNX|FXX] PX 1|20|300 FIELDS 1 $word $word; HGETEX $hash PX 1|300 FIELDS 1 $word
  SET $string $word IFEQ $word; DELIFEQ $string $word; MSETEX 1 $string $word PX 20|300
  GEOADD $zset $index $index $word; GEOSEARCHSTORE $zset $zset FROMLONLAT 0 0 BYRADIUS 900 km [STOREDIST]
  PFMERGE $hll $hll; RENAME|RENAMENX $key $key; COPY $key $key [DB,0|1] [REPLACE]; MOVE $key 0|1; SELECT 0|0|1
  MIXED.BAG.EFFECTS|MIXED.BAG.VERBATIM|MIXED.BAG.MANUAL $key $word
  MIXED.BAG.EFFECTS|MIXED.BAG.VERBATIM|MIXED.BAG.MANUAL $hll $word
  MIXED.HALF.EFFECTS|MIXED.HALF.VERBATIM|MIXED.HALF.MANUAL $string $list
  MIXED.TAG|MIXED.UNTAG|MIXED.RENEW $key $word; MIXED.TAG|MIXED.RENEW $key $word; MIXED.LATER $set $word
  MIXED.PATCH|MIXED.CUT $string $word; MIXED.FIELD $hash $word; MIXED.INSERT|MIXED.SIFT $list $word
  MIXED.LOG $stream $word
`;

// A script gets its commands as one list of words, each command after its length.
const LUA = `local at = 1
  while ARGV[at] do
    redis.pcall(unpack(ARGV, at + 1, at + ARGV[at]))
    at = at + ARGV[at] + 1
  end`;
const JS =
  'for (let at = 0; at < ARGV.length; at += +ARGV[at] + 1) redis.pcall(...ARGV.slice(at + 1, at + 1 + +ARGV[at]));';

/** The commands that must come before the workload. */
export const WORKLOAD_SETUP = [
  `#!lua name=inlua\nredis.register_function('in_lua', function(_, ARGV) ${LUA} end)`,
  `#!js name=injs\nredis.registerFunction('in_js', (_, ARGV) => { ${JS} });`,
].map((library) => ['FUNCTION', 'LOAD', 'REPLACE', library]);

const inScript =
  (...start: string[]) =>
  (commands: string[][]) => [[...start, '0', ...commands.flatMap((argv) => [String(argv.length), ...argv])]];
const inTransaction = (commands: string[][]) => [['MULTI'], ...commands, ['EXEC']];
/** Inside a transaction, a blocking command answers at once. */
const alone = (commands: string[][]) =>
  commands.flatMap((argv) => (/^B[LRZ]/.test(argv[0]) ? inTransaction([argv]) : [argv]));

const WRAPPERS = [
  ...Array(4).fill(alone),
  inTransaction,
  inScript('EVAL', LUA),
  inScript('EVAL', `#!js\n${JS}`),
  inScript('FCALL', 'in_lua'),
  inScript('FCALL', 'in_js'),
  (commands: string[][]) => inTransaction([commands[0], ...inScript('EVAL', LUA)(commands.slice(1))]),
];
const COMMANDS_IN_A_STEP = 4;

/** Each step is a few commands to send together. None of them blocks. `more` are further templates. */
export function randomSteps(count: number, ...more: string[]): string[][][] {
  const commands = randomCommands(
    count * COMMANDS_IN_A_STEP,
    ...TEMPLATES.trim().split(/\s*[;\n]\s*/),
    ...more,
  );
  return fc
    .sample(fc.noBias(fc.constantFrom(...WRAPPERS)), count)
    .map((wrap, i) => wrap(commands.slice(i * COMMANDS_IN_A_STEP, (i + 1) * COMMANDS_IN_A_STEP)));
}
