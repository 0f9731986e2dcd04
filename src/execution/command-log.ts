import type { Settings } from '../config/settings/index.ts';
import { retain } from '../resp/bytes.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Clock } from '../store/clock.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';
import { NO_SLOWLOG } from './flags.ts';
import { withoutSecrets } from './secrets.ts';

const MOST_ARGUMENTS = 32;
const LONGEST_ARGUMENT = 128;

/** Each log's settings: its threshold and its length. */
export const COMMAND_LOGS = {
  slow: ['commandlog-execution-slower-than', 'commandlog-slow-execution-max-len'],
  'large-request': ['commandlog-request-larger-than', 'commandlog-large-request-max-len'],
  'large-reply': ['commandlog-reply-larger-than', 'commandlog-large-reply-max-len'],
} as const;
export type CommandLogKind = keyof typeof COMMAND_LOGS;

export interface CommandLogEntry {
  readonly id: number;
  readonly unixSeconds: number;
  /** Microseconds or bytes. */
  readonly measure: number;
  readonly argv: Argv;
  readonly address: string;
  readonly clientName: string;
}

/** The latest commands that were too slow, too long, or had too long a reply. SLOWLOG is one of these. */
export class CommandLog {
  /** Newest first. */
  readonly entries: CommandLogEntry[] = [];
  /** What a command must reach to be logged: infinity while the log is off. */
  threshold = Number.POSITIVE_INFINITY;
  private nextId = 0;

  constructor(
    private readonly kind: CommandLogKind,
    private readonly settings: Settings,
    private readonly clock: Clock,
  ) {
    this.configure();
  }

  configure(): void {
    const [threshold, length] = COMMAND_LOGS[this.kind].map((name) => this.settings[name]);
    this.threshold = threshold < 0 || length === 0 ? Number.POSITIVE_INFINITY : threshold;
    this.entries.splice(length);
  }

  offer(client: Client, command: Command, argv: Argv, measure: number): void {
    const { origin } = client;
    if (measure < this.threshold || command.flags & NO_SLOWLOG || origin.kind === 'aof') return;
    this.entries.unshift({
      id: this.nextId++,
      unixSeconds: Math.floor(this.clock.now() / 1000),
      measure: Math.round(measure),
      argv: abridge(withoutSecrets(client, command, argv)),
      address: origin.link.address,
      clientName: origin.name,
    });
    this.entries.splice(this.settings[COMMAND_LOGS[this.kind][1]]);
  }
}

function abridge(argv: Argv): Argv {
  const shown = argv.length > MOST_ARGUMENTS ? argv.slice(0, MOST_ARGUMENTS - 1) : argv;
  const words = shown.map((argument) => {
    const excess = argument.length - LONGEST_ARGUMENT;
    return retain(excess > 0 ? `${argument.slice(0, LONGEST_ARGUMENT)}... (${excess} more bytes)` : argument);
  });
  return shown === argv ? words : [...words, `... (${argv.length - shown.length} more arguments)`];
}
