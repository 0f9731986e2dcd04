import { retain } from '../resp/bytes.ts';
import { ARGUMENT_OVERHEAD, type Argv } from '../resp/request-parser.ts';
import { ALLOW_LOADING, ALLOW_STALE, DENY_OOM, MAY_REPLICATE, READONLY, WRITE } from './flags.ts';

const TRUE_IF_ANY = WRITE | READONLY | DENY_OOM | MAY_REPLICATE;
const TRUE_IF_ALL = ALLOW_LOADING | ALLOW_STALE;

/** The commands queued since MULTI. EXEC looks each up again, since a module may have gone meanwhile. */
export class Transaction {
  readonly queued: Argv[] = [];
  bytes = 0;
  /** A command was refused, so EXEC will be too. */
  isDoomed = false;
  /** The argument of the last SELECT queued: ACL must judge what follows it in that database. */
  selected: string | undefined = undefined;
  private anyFlags = 0;
  private allFlags = ~0;

  add(argv: Argv, flags: number, commandName?: string): void {
    if (this.isDoomed) return;
    if (commandName === 'select') this.selected = argv[1];
    this.queued.push(argv.map(retain));
    for (const argument of argv) this.bytes += ARGUMENT_OVERHEAD + argument.length;
    this.anyFlags |= flags;
    this.allFlags &= flags;
  }

  /** EXEC's own flags, made as strict as those of the commands that it will run. */
  restrict(flags: number): number {
    return (flags | (this.anyFlags & TRUE_IF_ANY)) & (this.allFlags | ~TRUE_IF_ALL);
  }
}
