import type { Argv } from '../resp/request-parser.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';

/** The client's running command, as SLOWLOG and MONITOR may show it. */
export function withoutSecrets(client: Client, command: Command, argv: Argv): Argv {
  const secrets = new Set([...(command.declaration.findSecrets?.(argv) ?? []), ...(client.redactions ?? [])]);
  return secrets.size === 0 ? argv : argv.map((argument, i) => (secrets.has(i) ? '(redacted)' : argument));
}

/** A `findSecrets` for a command all of whose arguments are secret from `first` on. */
export function secretsFrom(first: number): (argv: Argv) => number[] {
  return (argv) => [...argv.keys()].slice(first);
}
