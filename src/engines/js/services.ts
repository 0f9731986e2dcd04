// What a script can ask of the host, and how what it sends out is read.
import { createHash } from 'node:crypto';
import { type ExactReply, fromBytes, type Host, ReplyError, reply, toBytes } from 'graftkv/module';
import { type ScriptCalls, writeLog } from '../script-api.ts';
import type { Packed, SERVICES } from './guest/prelude.ts';

/** An error reply is thrown in the script, except by `pcall`. */
export type Services = Record<(typeof SERVICES)[number], (args: string[]) => ExactReply>;

const INT64_LIMIT = 2n ** 63n;

export function services(calls: ScriptCalls, log: Host['log']): Services {
  const commandLine = (args: string[]): string[] => {
    if (args.length === 0) throw new ReplyError('Please specify at least one argument for this call');
    return args;
  };
  const call = (args: string[]): ExactReply => calls.run(commandLine(args));
  const done = (_result: unknown): ExactReply => reply.null();
  return {
    call,
    pcall: call,
    log: ([level, message]) => done(writeLog(log, Number(level), message)),
    setResp: ([version]) => done(calls.setResp(Number(version))),
    setRepl: ([flags]) => done(calls.setReplication(Number(flags))),
    now: () => reply.double(calls.isRunning ? calls.script.now : Date.now()),
    toLatin1: ([text]) => reply.bulk(toBytes(text).toString('latin1')),
    fromBytes: ([text = '']) => reply.bulk(text),
    sha1hex(args) {
      if (args.length !== 1) throw new ReplyError('wrong number of arguments');
      return reply.bulk(createHash('sha1').update(toBytes(args[0])).digest('hex'));
    },
    aclCheckCmd(args) {
      const permitted = calls.permits(commandLine(args));
      if (permitted === undefined) throw new ReplyError('Invalid command passed to server.aclCheckCmd()');
      return reply.boolean(permitted);
    },
  };
}

export function unpack(packed: Packed): ExactReply {
  if (typeof packed === 'string') return reply.bulk(packed);
  if (typeof packed === 'boolean') return reply.boolean(packed);
  if (typeof packed === 'number') return unpackNumber(packed);
  if (packed === null) return reply.null();
  if (Array.isArray(packed)) return reply.array(packed.map(unpack));
  switch (packed.kind) {
    case 'status':
      return reply.status(packed.text);
    case 'error':
      return reply.error(packed.text);
    case 'double':
      return reply.double(Number(packed.text));
    case 'bigint':
      return unpackInteger(BigInt(packed.text));
    case 'bytes':
      return reply.bulk(fromBytes(Buffer.from(packed.text, 'latin1')));
    case 'verbatim':
      return reply.verbatim(packed.text, packed.format?.replace(/\W/g, '').slice(0, 3).padEnd(3));
    case 'set':
      return reply.set(packed.items.map(unpack));
    case 'map':
      return reply.map(
        packed.items.filter(Array.isArray).map(([key, value]) => [unpack(key), unpack(value)]),
      );
  }
}

function unpackNumber(value: number): ExactReply {
  if (Number.isSafeInteger(value)) return reply.integer(value);
  return Number.isInteger(value) && Math.abs(value) < INT64_LIMIT
    ? reply.integer(BigInt(value))
    : reply.double(value);
}

function unpackInteger(value: bigint): ExactReply {
  return value >= -INT64_LIMIT && value < INT64_LIMIT ? reply.integer(value) : reply.bigNumber(value);
}
