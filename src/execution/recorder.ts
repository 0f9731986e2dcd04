import type { Config } from '../config/config.ts';
import type { Settings } from '../config/settings/index.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Clock } from '../store/clock.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';
import { COMMAND_LOGS, CommandLog, type CommandLogKind } from './command-log.ts';
import { FAST } from './flags.ts';
import { LatencyHistogram } from './latency-histogram.ts';
import type { LatencyMonitor } from './latency-monitor.ts';
import type { Statistics } from './statistics.ts';

interface RecorderParts {
  readonly config: Config;
  readonly settings: Settings;
  readonly clock: Clock;
  readonly statistics: Statistics;
  readonly latency: LatencyMonitor;
}

/** Accounts for each command that has answered: its counts, its histogram, and the logs of the outliers. */
export class Recorder {
  readonly logs: Readonly<Record<CommandLogKind, CommandLog>>;
  /** The thresholds of the logs, kept here so that an ordinary command passes each with one comparison. */
  largeRequest = 0;
  largeReply = 0;
  private slowMicroseconds = 0;
  private keepsHistograms = true;
  private readonly statistics: Statistics;

  constructor(private readonly parts: RecorderParts) {
    const { config, settings, clock, statistics } = parts;
    const log = (kind: CommandLogKind): CommandLog => new CommandLog(kind, settings, clock);
    this.logs = {
      slow: log('slow'),
      'large-request': log('large-request'),
      'large-reply': log('large-reply'),
    };
    this.statistics = statistics;
    this.configure();
    const names = [
      ...Object.values(COMMAND_LOGS).flat(),
      'latency-monitor-threshold',
      'latency-tracking',
    ] as const;
    config.onChange(names, () => this.configure());
  }

  record(client: Client, command: Command, argv: Argv, microseconds: number): void {
    const own = command.statistics;
    this.statistics.commands++;
    const { origin } = client;
    origin.commandCount++;
    // They were counted when they first ran.
    if (origin.kind === 'aof') return;
    own.calls++;
    own.microseconds += microseconds;
    if (this.statistics.hasFailed) {
      own.failed++;
      // The failure is not also that of the EXEC or the script around it.
      this.statistics.hasFailed = false;
    }
    if (this.keepsHistograms) {
      own.histogram ??= new LatencyHistogram();
      own.histogram.record(microseconds);
    }
    if (microseconds >= this.slowMicroseconds) this.recordSlow(client, command, argv, microseconds);
  }

  /** For a connection, when its last command may have reached `largeRequest` or `largeReply`. */
  recordSizes(client: Client, argv: Argv, replyBytes: number): void {
    const command = client.lastCommand;
    // A command that was refused for its arity may have its secrets anywhere.
    if (command === undefined || !command.accepts(argv.length)) return;
    const framed = (length: number): number => `*${length}\r\n`.length;
    const requestBytes = argv.reduce(
      (sum, { length }) => sum + framed(length) + length + 2,
      framed(argv.length),
    );
    this.logs['large-request'].offer(client, command, argv, requestBytes);
    this.logs['large-reply'].offer(client, command, argv, replyBytes);
  }

  private recordSlow(client: Client, command: Command, argv: Argv, microseconds: number): void {
    this.logs.slow.offer(client, command, argv, microseconds);
    this.parts.latency.addSample(command.flags & FAST ? 'fast-command' : 'command', microseconds / 1000);
  }

  private configure(): void {
    const { logs, parts } = this;
    for (const log of Object.values(logs)) log.configure();
    this.largeRequest = logs['large-request'].threshold;
    this.largeReply = logs['large-reply'].threshold;
    this.slowMicroseconds = Math.min(logs.slow.threshold, parts.latency.threshold * 1000);
    this.keepsHistograms = parts.settings['latency-tracking'];
  }
}
