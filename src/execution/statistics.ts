import type { DenialReason } from '../acl/denial-log.ts';
import { retain } from '../resp/bytes.ts';
import type { ErrorObserver } from '../resp/reply-sink.ts';
import type { LatencyHistogram } from './latency-histogram.ts';

/** A client that invents error codes must not grow the table without end. */
const MOST_ERROR_CODES = 128;
/** The server's own are told apart even then. */
const OWN_ERROR_CODE =
  /^(ERR|WRONGTYPE|WRONGPASS|OOM|BUSY|BUSYKEY|BUSYGROUP|READONLY|LOADING|MISCONF|MASTERDOWN|EXECABORT|REDIRECT|UNBLOCKED|UNKILLABLE|IOERR|NOTBUSY|NO(AUTH|PERM|PROTO|SCRIPT|GROUP|REPLICAS|MASTERLINK))$/;

export class CommandStatistics {
  calls = 0;
  microseconds = 0;
  /** The duration of the last call that was timed. */
  lastMicroseconds = 0;
  rejected = 0;
  failed = 0;
  histogram: LatencyHistogram | undefined = undefined;
}

/** The counters behind INFO, which CONFIG RESETSTAT clears. */
export class Statistics implements ErrorObserver {
  connections = 0;
  rejectedConnections = 0;
  commands = 0;
  reads = 0;
  writes = 0;
  inputBytes = 0;
  outputBytes = 0;
  hits = 0;
  misses = 0;
  expiredKeys = 0;
  expiredFields = 0;
  evictedKeys = 0;
  evictedClients = 0;
  inputLimitDisconnections = 0;
  outputLimitDisconnections = 0;
  peakMemory = 0;
  denials: Record<DenialReason, number> = {
    auth: 0,
    command: 0,
    key: 0,
    channel: 0,
    database: 0,
    'tls-cert': 0,
  };
  errors = 0;
  errorsByCode = new Map<string, number>();
  /** An error has been written since this was last cleared, so the command that is running has failed. */
  hasFailed = false;

  errorRelayed(): void {
    this.hasFailed = true;
  }

  errorReplied(message: string): void {
    this.errors++;
    this.hasFailed = true;
    const code = /^[^ ]{1,32}(?= )/.exec(message)?.[0] ?? 'ERR';
    const isCounted =
      this.errorsByCode.has(code) || this.errorsByCode.size < MOST_ERROR_CODES || OWN_ERROR_CODE.test(code);
    const name = isCounted ? retain(code) : 'ERRORSTATS_OVERFLOW';
    this.errorsByCode.set(name, (this.errorsByCode.get(name) ?? 0) + 1);
  }

  reset(): void {
    Object.assign(this, new Statistics());
  }
}
