import { type CommandDeclaration, family } from '../../execution/command.ts';
import type { Persistence } from '../../persistence/persistence.ts';
import type { Migrations } from '../../replication/migrations.ts';
import { dumpCommands } from './dump.ts';
import { migrateCommand } from './migrate.ts';
import { saveCommands } from './save.ts';

export function persistenceCommands(persistence: Persistence, migrations: Migrations): CommandDeclaration[] {
  return [
    ...family('server', saveCommands(persistence)),
    ...family('generic', [...dumpCommands(persistence.dataset), migrateCommand(migrations)]),
  ];
}
