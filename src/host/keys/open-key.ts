import type { KeyMode, OpenOptions, Value } from 'graftkv/module';
import { dataCommands } from '../../commands/data.ts';
import { Command } from '../../execution/command.ts';
import { TO_ALL } from '../../execution/effects.ts';
import { errors } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import type { ValueType, ValueView } from '../../store/value-type.ts';
import { toReplyError, toValue } from '../calls/reply-builder.ts';
import type { Codec } from '../codec.ts';
import type { ModuleContext } from '../context.ts';

/** Apart from the command table, so that `rename-command` does not reach handles. They keep no state. */
const BUILT_IN = new Map(
  dataCommands.map((declaration) => [declaration.name.toUpperCase(), new Command(declaration)]),
);

/**
 * What a handle and its views share: the way to one key. It holds no entry, so nothing that the module does
 * meanwhile can leave it stale. Reads go to the store. Writes run the built-in command, and so get its
 * checks, events and effect.
 */
export class OpenKey {
  constructor(
    readonly ctx: ModuleContext,
    readonly dbIndex: number,
    readonly key: string,
    readonly mode: KeyMode,
    private readonly options: OpenOptions,
  ) {
    const { keyspace, lifecycle, statistics, unit } = ctx.runtime.core;
    const { touch = true, stats = true, notify = true } = options;
    const { entry } = this;
    if (entry !== undefined && touch && lifecycle.touches)
      entry.access = keyspace.access.touched(entry.access);
    if (mode === 'write') return;
    if (stats) statistics[entry === undefined ? 'misses' : 'hits']++;
    if (notify && entry === undefined) unit.notify(key, 'key-miss', 'keymiss', dbIndex);
  }

  get codec(): Codec {
    return this.ctx.codec;
  }

  get db(): Database {
    this.ctx.checkLive();
    return this.ctx.runtime.core.keyspace.databases[this.dbIndex];
  }

  get entry(): Entry | undefined {
    if (this.options.expire !== false) return this.db.peek(this.key);
    const entry = this.db.table.find(this.key);
    return entry?.expiry !== undefined && entry.expiry < this.ctx.runtime.core.lifecycle.now
      ? undefined
      : entry;
  }

  /** Where the effects of a write go now. */
  get targets(): number {
    return this.ctx.runtime.frame?.targets ?? TO_ALL;
  }

  /** The value for reading, or undefined if the key is missing. */
  view<View extends ValueView>(type: ValueType<View>): View | undefined {
    const { entry } = this;
    if (entry !== undefined && entry.type !== type.name) throw toReplyError(errors.wrongType);
    return entry && this.db.open(entry, type);
  }

  checkWritable(): void {
    if (this.mode !== 'write')
      throw new Error("this key was opened for reading; open it with 'write' to change it");
    this.ctx.checkWritable(this.key, this.dbIndex);
  }

  /** Runs `COMMAND key ...args`. */
  write(name: string, ...args: string[]): Value {
    return this.writeArgv([name, this.key, ...args]);
  }

  writeArgv(argv: Argv): Value {
    const { callers, deferred, core } = this.ctx.runtime;
    const command = BUILT_IN.get(argv[0]);
    if (command === undefined) throw new Error(`${argv[0]} is not a built-in command`);
    this.checkWritable();
    if (!deferred.isEmpty) deferred.emitBefore([this.key]);
    const caller = callers.take();
    caller.builder.begin(this.codec, 3);
    caller.client.caller = this.ctx.frame.client;
    caller.client.dbIndex = this.dbIndex;
    core.executor.invoke(caller.client, command, argv, this.targets);
    const reply = caller.builder.take();
    callers.giveBack(caller);
    return toValue(reply);
  }

  /** For a write that no built-in command makes. */
  replicate(argv: Argv, targets: number = this.targets): void {
    this.ctx.runtime.core.unit.effects.add(this.dbIndex, argv, targets, 'command');
  }
}
