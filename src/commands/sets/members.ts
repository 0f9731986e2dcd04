// The commands that add, remove or look for members by name.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { setType } from '../../store/types/set.ts';
import { elementsChanged } from '../collections.ts';

function move(context: CommandContext, [, sourceKey, targetKey, member]: Argv): boolean {
  const { db, unit } = context;
  const source = db.edit(sourceKey, setType);
  if (source === undefined) return false;
  const target = db.edit(targetKey, setType);
  if (sourceKey === targetKey) return source.has(member);
  if (!source.delete(member)) return false;
  elementsChanged(context, sourceKey, 'set', 'srem', 1, source.size);
  if ((target ?? db.editOrCreate(targetKey, setType)).add(member)) unit.changed(targetKey, 'set', 'sadd');
  return true;
}

export const memberCommands = [
  command('sadd', {
    summary: 'Adds members to a set.',
    syntax: 'key member...',
    arity: -3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'insert')],
    run(context, argv) {
      const set = context.db.editOrCreate(argv[1], setType);
      let added = 0;
      for (let i = 2; i < argv.length; i++) if (set.add(argv[i])) added++;
      if (added > 0) elementsChanged(context, argv[1], 'set', 'sadd', added, set.size);
      context.reply.integer(added);
    },
  }),

  command('srem', {
    summary: 'Removes members from a set.',
    syntax: 'key member...',
    arity: -3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'delete')],
    run(context, [, key, ...members]) {
      const set = context.db.edit(key, setType);
      if (set === undefined) return context.reply.integer(0);
      const removed = members.filter((member) => set.delete(member)).length;
      if (removed > 0) elementsChanged(context, key, 'set', 'srem', removed, set.size);
      context.reply.integer(removed);
    },
  }),

  command('smove', {
    summary: 'Moves a member from one set to another.',
    syntax: 'source:key destination:key member',
    arity: 4,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete'), keyAt(2, 'insert')],
    run: (context, argv) => context.reply.integer(Number(move(context, argv))),
  }),

  command('sismember', {
    summary: 'Tells whether a set has a member.',
    syntax: 'key member',
    arity: 3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key, member]) {
      reply.integer(db.view(key, setType)?.has(member) ? 1 : 0);
    },
  }),

  command('smismember', {
    summary: 'Tells which of several members a set has.',
    syntax: 'key member...',
    arity: -3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, ...members]) {
      const set = db.view(key, setType);
      reply.array(members.length);
      for (const member of members) reply.integer(set?.has(member) ? 1 : 0);
    },
  }),
];
