import { type CommandDeclaration, family } from '../../execution/command.ts';
import type { Scripting } from '../../scripting/scripting.ts';
import { functionCommand } from './function.ts';
import { runCommands } from './run.ts';
import { scriptCommand } from './script.ts';

export function scriptingCommands(scripting: Scripting): CommandDeclaration[] {
  return family('scripting', [
    ...runCommands(scripting),
    scriptCommand(scripting),
    functionCommand(scripting),
  ]);
}
