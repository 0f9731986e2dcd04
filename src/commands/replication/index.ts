import { type CommandDeclaration, family } from '../../execution/command.ts';
import type { Replication } from '../../replication/replication.ts';
import { roleCommands } from './roles.ts';
import { syncCommands } from './sync.ts';
import { waitCommands } from './wait.ts';

export function replicationCommands(replication: Replication): CommandDeclaration[] {
  return [
    ...family('server', [...roleCommands(replication), ...syncCommands(replication)]),
    ...family('generic', waitCommands(replication)),
  ];
}
