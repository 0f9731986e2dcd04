// The DEBUG subcommands that load the data again.
import type { Persistence } from '../../persistence/persistence.ts';
import { keyword } from '../arguments.ts';
import { replyingOnFailure } from '../failure.ts';
import type { DebugSubcommand } from './debug.ts';

export function persistenceDebugSubcommands(persistence: Persistence): DebugSubcommand[] {
  return [
    {
      name: 'reload',
      summary: 'Saves a snapshot, empties the server, and loads the snapshot.',
      syntax: '[MERGE] [NOFLUSH] [NOSAVE]',
      run({ reply }, args) {
        const unknown = 'ERR DEBUG RELOAD only supports the MERGE, NOFLUSH and NOSAVE options.';
        const words = args.map((word) => keyword(word, ['MERGE', 'NOFLUSH', 'NOSAVE'], unknown));
        const options = {
          saves: !words.includes('NOSAVE'),
          clears: !words.includes('NOFLUSH'),
          merges: words.includes('MERGE'),
        };
        replyingOnFailure('ERR Error trying to load the RDB dump', () => persistence.reload(options));
        reply.ok();
      },
    },
    {
      name: 'loadaof',
      summary: 'Empties the server, and loads the AOF.',
      run({ reply }) {
        replyingOnFailure('ERR Error trying to load the AOF files', () => persistence.reloadAof());
        reply.ok();
      },
    },
  ];
}
