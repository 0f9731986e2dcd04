/** An error reply. Its message is the whole line, code first: `ERR syntax error`. */
export class CommandError extends Error {}

/** Input that is not RESP. The connection gets the message and is closed. */
export class ProtocolError extends Error {}

/** Error texts that several commands share. Clients match on them, so they equal Valkey's. */
export const errors = {
  syntax: 'ERR syntax error',
  wrongType: 'WRONGTYPE Operation against a key holding the wrong kind of value',
  notInteger: 'ERR value is not an integer or out of range',
  notFloat: 'ERR value is not a valid float',
  notPositive: 'ERR value is out of range, must be positive',
  noSuchKey: 'ERR no such key',
  sameObject: 'ERR source and destination objects are the same',
  indexOutOfRange: 'ERR index out of range',
  databaseOutOfRange: 'ERR DB index is out of range',
  overflow: 'ERR increment or decrement would overflow',
  notFinite: 'ERR increment would produce NaN or Infinity',
  stringTooLong: 'ERR string exceeds maximum allowed size (proto-max-bulk-len)',
  tooLongForText: 'ERR the value is too long for this command; read it with GET or GETRANGE',
  outOfMemory: "OOM command not allowed when used memory > 'maxmemory'.",
  readOnly: "READONLY You can't write against a read only replica.",
  noAuth: 'NOAUTH Authentication required.',
  loading: 'LOADING Valkey is loading the dataset in memory',
  primaryDown: "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.",
  tooFewReplicas: 'NOREPLICAS Not enough good replicas to write.',
  arity: (command: string): string => `ERR wrong number of arguments for '${command}' command`,
  invalidExpiry: (command: string): string => `ERR invalid expire time in '${command}' command`,
} as const;

/** Ends the running command with an error reply. Call it before the command has changed or sent anything. */
export function fail(message: string): never {
  throw new CommandError(message);
}

/** The message of whatever was thrown, even of a value that resists being printed. */
export function messageOf(thrown: unknown): string {
  try {
    return String(thrown instanceof Error ? thrown.message : thrown);
  } catch {
    return 'a value that cannot be printed';
  }
}
