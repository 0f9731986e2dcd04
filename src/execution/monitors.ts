import { encodeUtf8 } from '../resp/bytes.ts';
import type { Argv } from '../resp/request-parser.ts';
import { quoteWord } from '../resp/words.ts';
import type { Clock } from '../store/clock.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';
import type { CommandObserver } from './executor.ts';
import { ADMIN, NO_MONITOR } from './flags.ts';
import type { HookList } from './hook-list.ts';
import { withoutSecrets } from './secrets.ts';

/** MONITOR. It observes commands only while somebody watches. */
export class Monitors implements CommandObserver {
  private readonly clients = new Set<Client>();
  private stopObserving: (() => void) | undefined = undefined;

  constructor(
    private readonly observers: HookList<CommandObserver>,
    private readonly clock: Clock,
  ) {}

  add(client: Client): void {
    client.isMonitor = true;
    this.clients.add(client);
    this.stopObserving ??= this.observers.add(this);
  }

  remove(client: Client): void {
    client.isMonitor = false;
    if (!this.clients.delete(client) || this.clients.size > 0) return;
    this.stopObserving?.();
    this.stopObserving = undefined;
  }

  /** A script shows before the commands that it calls. */
  starting(client: Client, command: Command, argv: Argv): void {
    if (command.runsScript) this.show(client, command, argv);
  }

  /** Any other command shows once it has had the chance to redact its arguments. */
  ran(client: Client, command: Command, argv: Argv, isRetry: boolean): void {
    if (!isRetry && !(command.flags & (ADMIN | NO_MONITOR))) this.show(client, command, argv);
  }

  private show(client: Client, command: Command, argv: Argv): void {
    if (client.origin.kind === 'aof') return;
    const time = `${(this.clock.now() / 1000).toFixed(3)}000`;
    const words = withoutSecrets(client, command, argv).map(quoteWord).join(' ');
    const line = `${time} [${client.dbIndex} ${sourceOf(client)}] ${words}`;
    for (const monitor of this.clients) monitor.push((sink) => sink.status(line));
  }
}

function sourceOf({ kind, callsFor, link }: Client): string {
  if (kind === 'call') return callsFor;
  return link.inspect?.().transport === 'unix'
    ? `unix:${encodeUtf8(link.address.slice(0, -2))}`
    : link.address;
}
