// The commands that pop from one list and push to another.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type ListEnd, listType } from '../../store/types/list.ts';
import { keyword, timeoutInSeconds } from '../arguments.ts';
import { ENDS, listChanged, POP_EVENTS, PUSH_EVENTS, SIDES } from './ends.ts';

type Route = readonly [from: ListEnd, to: ListEnd];

/** False, with no reply, if the source is missing. */
function move(context: CommandContext, [, sourceKey, targetKey]: Argv, [from, to]: Route): boolean {
  const source = context.db.edit(sourceKey, listType);
  if (source === undefined) return false;
  const target = context.db.editOrCreate(targetKey, listType);
  const item = source.pop(from);
  target.push(to, item);
  // The move counts as one change, which the source reports.
  context.unit.notify(targetKey, 'list', PUSH_EVENTS[to]);
  context.unit.invalidate(targetKey, context.db.id, context.client);
  listChanged(context, sourceKey, source, POP_EVENTS[from]);
  context.reply.bulk(item);
  return true;
}

/** A command, and the form of it that takes a timeout too. */
function moveAndBlockingMove(
  name: string,
  action: string,
  syntax: string,
  arity: number,
  routeOf: (argv: Argv) => Route,
): CommandDeclaration[] {
  const keys = [keyAt(1, 'read', 'delete'), keyAt(2, 'insert')];
  return [
    command(name, {
      summary: `${action}.`,
      syntax,
      arity,
      flags: ['write', 'deny-oom'],
      keys,
      run(context, argv) {
        if (!move(context, argv, routeOf(argv))) context.reply.null();
      },
    }),

    command(`b${name}`, {
      summary: `${action}, or waits for one to move.`,
      syntax: `${syntax} timeout:double`,
      arity: arity + 1,
      flags: ['write', 'deny-oom', 'blocking'],
      keys,
      run(context, argv) {
        const route = routeOf(argv);
        const timeoutMs = timeoutInSeconds(argv[arity], context.unit.now);
        if (move(context, argv, route)) context.unit.replicate([name.toUpperCase(), ...argv.slice(1, arity)]);
        else if (context.client.canBlock) context.blockOnKeys({ keys: [argv[1]], type: 'list', timeoutMs });
        else context.reply.null();
      },
    }),
  ];
}

export const moveCommands = [
  ...moveAndBlockingMove(
    'lmove',
    'Moves an item from an end of one list to an end of another',
    'source:key destination:key <LEFT | RIGHT> <LEFT | RIGHT>',
    5,
    (argv) => [ENDS[keyword(argv[3], SIDES)], ENDS[keyword(argv[4], SIDES)]],
  ),
  ...moveAndBlockingMove(
    'rpoplpush',
    'Moves an item from the tail of one list to the head of another',
    'source:key destination:key',
    3,
    () => ['tail', 'head'],
  ),
];
