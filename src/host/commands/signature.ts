import type { CommandSpec } from '../../execution/command.ts';
import type { Argv } from '../../resp/request-parser.ts';

/** A module command's arguments: how the table describes them, and how they become what `run` gets. */
export interface Signature {
  readonly description: Pick<
    CommandSpec,
    'arity' | 'syntax' | 'keys' | 'findKeys' | 'findChannels' | 'findSecrets'
  >;
  /** Throws a `CommandError`. */
  parse(argv: Argv): unknown;
}

export const KEY_ACCESS = { read: ['read'], write: ['read', 'update'] } as const;
