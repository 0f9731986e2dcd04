import type { Arg, ArgValues } from './arg.ts';
import type { Blocked, BlockingContext } from './blocking.ts';
import type { Context } from './context.ts';
import type { Reply } from './reply.ts';

/** The flags of C's `CreateCommand`, less those that `keys`, `findKeys` and `findChannels` make needless. */
export type CommandFlag =
  /** It may change data: a read-only replica refuses it, and a write pause holds it. */
  | 'write'
  | 'readonly'
  | 'admin'
  /** It is refused when memory is short. */
  | 'deny-oom'
  | 'deny-script'
  | 'allow-loading'
  /** A replica runs it while its data is stale. */
  | 'allow-stale'
  /** It runs while a script or a module keeps the server busy. It should not touch keys. */
  | 'allow-busy'
  | 'pubsub'
  | 'no-monitor'
  | 'no-slowlog'
  | 'fast'
  /** It runs before a client has authenticated. */
  | 'no-auth'
  /** It may have effects without being a write. */
  | 'may-replicate'
  | 'no-mandatory-keys'
  | 'no-multi'
  | 'blocking';

export interface CommandSpec<A> {
  /** One sentence, for COMMAND DOCS. */
  summary?: string;
  flags?: CommandFlag[];
  /** ACL categories beyond those that the flags imply, without the `@`. C: `SetCommandACLCategories`. */
  categories?: string[];
  /**
   * 'effects' (default): its writes replicate as built-in commands. 'verbatim': the command does. 'manual':
   * only what it passes to `ctx.replicate`. The mode covers a synchronous `run` that returns. Jobs, later
   * units, an async `run` and one that throws replicate as effects. C: `ReplicateVerbatim`.
   */
  replication?: 'effects' | 'verbatim' | 'manual';
  /**
   * Returns the reply, or throws a `ReplyError`. Any other exception is logged, and the client gets `-ERR`;
   * writes made before it stay.
   *
   * An async `run` blocks its client until it settles; the others are served meanwhile. It implies
   * 'blocking', and cannot be 'verbatim'. After an `await`, all of `ctx` throws but `atomic`, `callBlocking`,
   * `signal`, `canBlock`, `measure` and `runInWorker`. C: `BlockClient`.
   */
  run(ctx: CommandContext, args: A): Reply | Blocked | Promise<Reply>;
}

/**
 * Where keys stand in a command without typed arguments. Positions count as COMMAND INFO does: the name is 0,
 * and a negative `last` counts from the end. `access` follows the 'write' flag unless stated. C:
 * `SetCommandInfo`.
 */
export type KeyPositions = { access?: 'read' | 'write' } & (
  | { first: number; last: number; step: number }
  /** The one key that follows a keyword. */
  | { after: string }
  /** A count at this position, followed by that many keys. */
  | { countAt: number }
);

/** How a command that parses its own arguments describes them. An `index` is into `args`. */
export interface RawArguments {
  /**
   * It counts the name, and a subcommand's. Negative means "at least"; any number is accepted unless stated.
   */
  arity?: number;
  keys?: KeyPositions | KeyPositions[];
  /** For keys that positions cannot describe. C: `IsKeysPositionRequest`. */
  findKeys?(args: string[]): { index: number; access: 'read' | 'write' }[];
  /** The channels that ACL must allow. C: `IsChannelsPositionRequest`. */
  findChannels?(args: string[]): { index: number; pattern?: boolean }[];
  /** The arguments that SLOWLOG and MONITOR must not show. */
  findSecrets?(args: string[]): number[];
}

export interface CommandContext extends Context, BlockingContext {
  /** The name that the command was registered under. C: `GetCurrentCommandName`. */
  readonly commandName: string;
}

export interface CommandHost {
  /**
   * Adds a command, during `onLoad`. A name such as `cart|add` makes the subcommand `CART ADD`, and `CART
   * HELP` with it. Throws if the name is taken. C: `CreateCommand`, `CreateSubcommand`.
   */
  command<Args extends Record<string, Arg<unknown>>>(
    name: string,
    spec: CommandSpec<ArgValues<Args>> & { args: Args },
  ): void;
  /** Without `args`, `run` gets the arguments after the command's name. */
  command(name: string, spec: CommandSpec<string[]> & RawArguments): void;
}
