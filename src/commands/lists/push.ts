// The commands that add items to the ends of lists.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { type ListEnd, listType } from '../../store/types/list.ts';
import { PUSH_EVENTS } from './ends.ts';

function push(name: string, end: ListEnd, creates: boolean): CommandDeclaration {
  const event = PUSH_EVENTS[end];
  return command(name, {
    summary: `Adds items to the ${end} of a list${creates ? '' : ' that exists'}.`,
    syntax: 'key element...',
    arity: -3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'insert')],
    run({ db, reply, unit }, argv) {
      const key = argv[1];
      const list = creates ? db.editOrCreate(key, listType) : db.edit(key, listType);
      if (list === undefined) return reply.integer(0);
      let length = 0;
      for (let i = 2; i < argv.length; i++) length = list.push(end, argv[i]);
      reply.integer(length);
      unit.counted(argv.length - 3);
      unit.changed(key, 'list', event);
    },
  });
}

export const pushCommands = [
  push('lpush', 'head', true),
  push('rpush', 'tail', true),
  push('lpushx', 'head', false),
  push('rpushx', 'tail', false),
];
