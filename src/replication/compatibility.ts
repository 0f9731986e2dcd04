import type { CommandTable } from '../execution/command-table.ts';
import { type Extension, isLuaLibrary } from '../persistence/dataset.ts';
import { holdsFieldExpiry, holdsModuleValue, restoreLibraries } from '../persistence/rdb/payload.ts';
import type { Argv } from '../resp/request-parser.ts';

const FIELD_EXPIRY_COMMANDS = /^h(p?expire(at)?|persist|setex|getex)$/;

/** What becomes of each on a replica that is not graftkv. */
export const CONSEQUENCES: Readonly<Record<Extension, string>> = {
  'field-expiry': "the expiry of a hash's field, which only Valkey 9 can take",
  'module-types': "data of a module's type, which it cannot load",
  'module-commands': "a module's own command, which it will drop with the rest of its unit",
  'non-lua-libraries': 'a function library in another language than Lua, which it will drop',
};

/** What an effect needs that Redis 7.0 lacks, if anything. */
export function extensionOf(argv: Argv, table: CommandTable): Extension | undefined {
  const command = table.find(table.followRename(argv));
  if (command === undefined || (command.parent ?? command).declaration.module !== undefined) {
    return 'module-commands';
  }
  switch (command.name) {
    case 'restore':
      if (holdsModuleValue(argv[3])) return 'module-types';
      return holdsFieldExpiry(argv[3]) ? 'field-expiry' : undefined;
    case 'function|load':
      return argv.slice(-1).every(isLuaLibrary) ? undefined : 'non-lua-libraries';
    case 'function|restore':
      return restoreLibraries(argv[2]).every(isLuaLibrary) ? undefined : 'non-lua-libraries';
    default:
      return command.group === 'hash' && FIELD_EXPIRY_COMMANDS.test(command.name)
        ? 'field-expiry'
        : undefined;
  }
}
