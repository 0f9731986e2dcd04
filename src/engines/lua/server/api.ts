// The `server` table, which is also called `redis`.
import { createHash } from 'node:crypto';
import { type Host, ReplyError } from 'graftkv/module';
import { LOG_LEVELS, REPLICATION, type ScriptCalls, VERSIONS, writeLog } from '../../script-api.ts';
import { Raised } from '../vm/errors.ts';
import { bytesOf } from '../vm/fengari.ts';
import { type Arguments, type Implementation, NOTHING } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import { asNumber, asText, beforeNul, type LuaValue } from '../vm/values.ts';
import { errorTable, numberToArgument, toLua } from './replies.ts';

/** A command may take long, so a loop of them must reach a checkpoint sooner than its instructions would. */
const UNITS_PER_COMMAND = 500;

export const LOADING_CONSTANTS: Record<string, LuaValue> = {
  ...LOG_LEVELS,
  ...VERSIONS,
};
export const RUNNING_CONSTANTS: Record<string, LuaValue> = {
  ...LOADING_CONSTANTS,
  ...REPLICATION,
};

/** The error that a function of this table raises. */
export function apiError(message: string): Raised {
  return new Raised(errorTable(`ERR ${message}`));
}

export function logFunction(log: Host['log']): Implementation {
  return (args) => {
    if (args.count < 2) throw apiError('server.log() requires two arguments or more.');
    const level = asNumber(args.value(1));
    if (level === undefined) throw apiError('First argument must be a number (log level).');
    const words = args.from(2).flatMap((word) => asText(word) ?? []);
    return refusing(() => writeLog(log, Math.trunc(level), bytesOf(words.join(' ')).toString()));
  };
}

/** The functions that a running script has. */
export function serverFunctions(calls: ScriptCalls, log: Host['log']): Record<string, Implementation> {
  return {
    call: (args) => runCommand(calls, args, true),
    pcall: (args) => runCommand(calls, args, false),
    log: logFunction(log),
    error_reply: replyMaker((text) => errorTable(beforeNul(text).replace(/^-/, ''))),
    status_reply: replyMaker((text) => LuaTable.of({ ok: text })),
    sha1hex(args) {
      if (args.count !== 1) throw apiError('wrong number of arguments');
      const text = asText(args.value(1)) ?? '';
      args.machine.meter.spend(text.length >>> 6);
      return createHash('sha1').update(text, 'latin1').digest('hex');
    },
    setresp: (args) => refusing(() => calls.setResp(onlyInteger(args, 'setresp'))),
    set_repl: (args) => refusing(() => calls.setReplication(onlyInteger(args, 'set_repl'))),
    acl_check_cmd(args) {
      const argv = commandLine(args);
      if (argv instanceof LuaTable) throw new Raised(argv);
      const permitted = calls.permits(argv);
      if (permitted === undefined) throw apiError('Invalid command passed to server.acl_check_cmd()');
      return permitted;
    },
  };
}

/** What EVAL has beyond those. With no debugger attached, Valkey's two for debugging do nothing either. */
export const EVAL_FUNCTIONS: Record<string, Implementation> = {
  replicate_commands: () => true,
  breakpoint: () => false,
  debug: () => NOTHING,
};

function runCommand(calls: ScriptCalls, args: Arguments, raises: boolean): LuaValue {
  args.machine.meter.spend(UNITS_PER_COMMAND);
  const argv = commandLine(args);
  if (argv instanceof LuaTable) {
    if (raises) throw new Raised(argv);
    return argv;
  }
  const answer = calls.run(argv);
  const value = toLua(answer, calls.resp);
  if (raises && answer.type === 'error') throw new Raised(value);
  return value;
}

/** The arguments as a command, or an error table. */
function commandLine(args: Arguments): string[] | LuaTable {
  if (args.count === 0) return errorTable('ERR Please specify at least one argument for this call');
  const argv: string[] = [];
  for (let position = 1; position <= args.count; position++) {
    const value = args.value(position);
    if (typeof value === 'string') argv.push(value);
    else if (typeof value === 'number') argv.push(numberToArgument(value));
    else return errorTable('ERR Command arguments must be strings or integers');
  }
  return argv;
}

function replyMaker(make: (text: string) => LuaTable): Implementation {
  return (args) => {
    const text = args.value(1);
    return args.count === 1 && typeof text === 'string'
      ? make(text)
      : errorTable('ERR wrong number or type of arguments');
  };
}

function onlyInteger(args: Arguments, name: string): number {
  if (args.count !== 1) throw apiError(`server.${name}() requires one argument.`);
  return Math.trunc(asNumber(args.value(1)) ?? 0);
}

/** Runs a setter, and makes its refusal an error that the script can catch. */
function refusing(set: () => void): LuaValue[] {
  try {
    set();
    return NOTHING;
  } catch (error) {
    throw error instanceof ReplyError ? apiError(error.message) : error;
  }
}
