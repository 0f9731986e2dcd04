// XGROUP, and finding a group for the other commands.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type StreamValue, streamType } from '../../store/types/stream.ts';
import type { ConsumerGroup } from '../../store/types/stream-group.ts';
import { MIN_ID } from '../../store/types/stream-id.ts';
import { int64, Options } from '../arguments.ts';
import { container, failSubcommandSyntax } from '../container.ts';
import { idOrExtreme, streamId } from './ids.ts';

const NO_KEY =
  'ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use the ' +
  'MKSTREAM option to create an empty stream automatically.';

/** The group that a subcommand of XGROUP or XINFO names. */
export function namedGroup(stream: StreamValue, [, , key, name]: Argv): ConsumerGroup {
  return stream.group(name) ?? fail(`NOGROUP No such consumer group '${name}' for key name '${key}'`);
}

function editStream({ db }: CommandContext, key: string): StreamValue {
  return db.edit(key, streamType) ?? fail(NO_KEY);
}

/** Groups are no part of what WATCH and client-side caches see, so the key does not count as modified. */
function groupChanged({ unit }: CommandContext, key: string, event: string): void {
  unit.counted();
  unit.notify(key, 'stream', event);
}

function parseGroupOptions(argv: Argv, isCreating: boolean): { entriesRead?: Int64; makesStream: boolean } {
  const options = new Options(argv, 5);
  let entriesRead: Int64 = -1;
  let makesStream = false;
  for (const word of options.words()) {
    if (word === 'MKSTREAM' && isCreating) makesStream = true;
    else if (word === 'ENTRIESREAD' && options.remaining > 0) entriesRead = int64(options.value());
    else failSubcommandSyntax(argv);
    if (entriesRead < -1) fail('ERR value for ENTRIESREAD must be positive or -1');
  }
  return { entriesRead: entriesRead === -1 ? undefined : entriesRead, makesStream };
}

export const groupCommand = container('xgroup', { summary: "Changes a stream's consumer groups." }, [
  command('create', {
    summary: 'Creates a group that reads on from an ID, or with $ from the end.',
    syntax: 'key group <id | $> [MKSTREAM] [ENTRIESREAD entries-read:integer]',
    arity: -5,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(2, 'insert')],
    run(context, argv) {
      const { db, reply, unit } = context;
      const [, , key, name, idText] = argv;
      const { entriesRead, makesStream } = parseGroupOptions(argv, true);
      const existing = makesStream ? db.edit(key, streamType) : editStream(context, key);
      const lastId = idText === '$' ? (existing?.lastId ?? MIN_ID) : streamId(idText);
      if (existing?.group(name) !== undefined) fail('BUSYGROUP Consumer Group name already exists');
      (existing ?? db.editOrCreate(key, streamType)).createGroup(name, lastId, entriesRead);
      if (existing === undefined) unit.modified(key);
      groupChanged(context, key, 'xgroup-create');
      reply.ok();
    },
  }),

  command('setid', {
    summary: 'Moves a group to another place in its stream.',
    syntax: 'key group <id | $> [ENTRIESREAD entries-read:integer]',
    arity: -5,
    flags: ['write'],
    keys: [keyAt(2, 'update')],
    run(context, argv) {
      const [, , key, , idText] = argv;
      const { entriesRead } = parseGroupOptions(argv, false);
      const stream = editStream(context, key);
      const group = namedGroup(stream, argv);
      group.lastId = idText === '$' ? stream.lastId : idOrExtreme(idText);
      group.entriesRead = entriesRead;
      groupChanged(context, key, 'xgroup-setid');
      context.reply.ok();
    },
  }),

  command('destroy', {
    summary: 'Removes a group, with its consumers and pending entries.',
    syntax: 'key group',
    arity: 4,
    flags: ['write'],
    keys: [keyAt(2, 'delete')],
    run(context, [, , key, name]) {
      if (!editStream(context, key).deleteGroup(name)) return context.reply.integer(0);
      groupChanged(context, key, 'xgroup-destroy');
      // Its blocked readers try again, and learn that it is gone.
      context.unit.signalReady(key);
      context.reply.integer(1);
    },
  }),

  command('createconsumer', {
    summary: 'Adds a consumer to a group.',
    syntax: 'key group consumer',
    arity: 5,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(2, 'insert')],
    run(context, argv) {
      const [, , key, , name] = argv;
      const group = namedGroup(editStream(context, key), argv);
      if (group.consumer(name) !== undefined) return context.reply.integer(0);
      group.createConsumer(name, context.unit.now);
      groupChanged(context, key, 'xgroup-createconsumer');
      context.reply.integer(1);
    },
  }),

  command('delconsumer', {
    summary: 'Removes a consumer, and returns how many pending entries went with it.',
    syntax: 'key group consumer',
    arity: 5,
    flags: ['write'],
    keys: [keyAt(2, 'delete')],
    run(context, argv) {
      const [, , key, , name] = argv;
      const group = namedGroup(editStream(context, key), argv);
      const consumer = group.consumer(name);
      context.reply.integer(consumer?.pendingCount ?? 0);
      if (consumer === undefined) return;
      group.deleteConsumer(consumer);
      groupChanged(context, key, 'xgroup-delconsumer');
    },
  }),
]);
