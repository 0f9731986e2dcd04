import type { OutputLimits } from '../config/settings/output-limits.ts';
import type { Client } from '../execution/client.ts';
import { typeOf } from '../execution/client-description.ts';
import type { Core } from '../execution/core.ts';
import type { RespWriter } from '../resp/resp-writer.ts';

const NO_LIMITS: OutputLimits = { hardBytes: 0, softBytes: 0, softSeconds: 0 };
/** A stranger that never reads must not make the server hold its -NOAUTH replies. */
const UNAUTHENTICATED: OutputLimits = { ...NO_LIMITS, hardBytes: 2 ** 20 };

interface LimitedConnection {
  readonly client: Client;
  readonly output: RespWriter;
  readonly outputBytes: number;
  closeAfterReply(): void;
}

/** `client-output-buffer-limit`, for one connection. */
export class OutputLimit {
  /** Output that is kept for the client elsewhere, such as the stream that waits behind a replica's snapshot. */
  heldBytes = 0;
  /** The connection is to close, with none of its output sent. */
  isBreached = false;
  private softSince: number | undefined = undefined;

  constructor(
    private readonly connection: LimitedConnection,
    private readonly parts: Pick<Core, 'settings' | 'clock' | 'log' | 'statistics'>,
  ) {}

  /** Closes the connection if it is past a limit: soon, since a command may be writing to it now. */
  check(): void {
    if (this.isBreached || !this.isExceeded()) return;
    const { log, statistics } = this.parts;
    const { client } = this.connection;
    this.isBreached = true;
    statistics.outputLimitDisconnections++;
    log.warn(
      { client: client.link.address, type: typeOf(client) },
      'closing a client whose unread output passed client-output-buffer-limit',
    );
    this.connection.closeAfterReply();
  }

  /** For the middle of a reply. The command runs to its end, but what it writes past the limit is not kept. */
  checkGrowth(): void {
    this.check();
    if (this.isBreached) this.connection.output.drainTo({ send: () => true });
  }

  private get limits(): OutputLimits {
    const { client } = this.connection;
    if (!client.hasBeenTrusted) return UNAUTHENTICATED;
    const type = typeOf(client);
    return (type !== 'primary' && this.parts.settings['client-output-buffer-limit'][type]) || NO_LIMITS;
  }

  private isExceeded(): boolean {
    const { hardBytes, softBytes, softSeconds } = this.limits;
    const bytes = this.connection.outputBytes + this.heldBytes;
    if (hardBytes > 0 && bytes >= hardBytes) return true;
    if (softBytes === 0 || bytes < softBytes) {
      this.softSince = undefined;
      return false;
    }
    const now = this.parts.clock.now();
    this.softSince ??= now;
    return now - this.softSince > softSeconds * 1000;
  }
}
