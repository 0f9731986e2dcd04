import { setImmediate } from 'node:timers';
import type { Data, Value } from 'graftkv/module';
import { toReplyError } from '../host/calls/reply-builder.ts';
import { Codec } from '../host/codec.ts';
import type { Connection } from '../net/connection.ts';
import { MemorySocket } from '../net/memory-socket.ts';
import type { Network } from '../net/network.ts';
import { pairsOf } from '../resp/pairs.ts';
import { type ParsedReply, ReplyParser } from '../resp/reply-parser.ts';
import { encodeRequest } from '../resp/request-parser.ts';
import type { Client } from './api.ts';

const LOOPBACK = { remoteAddress: '127.0.0.1', remotePort: 0, localAddress: '127.0.0.1', localPort: 0 };
const SUBSCRIPTION_COMMAND = /^[ps]?(un)?subscribe$/;
const TEXT = new Codec(false);

interface Request {
  readonly name: string;
  /** SUBSCRIBE and its kin answer once for each channel. */
  repliesLeft: number;
  resolve(value: Value): void;
  reject(error: Error): void;
}

/** A real connection over a socket in memory, so it meets every rule that a remote client does. */
export class InProcessClient implements Client {
  private readonly connection: Connection;
  private readonly parser = new ReplyParser();
  private readonly requests: Request[] = [];
  private readonly listeners: ((message: Value) => void)[] = [];
  private readonly unsent: string[] = [];
  private isSubscribed = false;
  private isClosed = false;

  constructor(network: Network, onClose: () => void) {
    const socket = new MemorySocket(LOOPBACK, (bytes) => this.read(bytes));
    socket.once('close', () => {
      this.isClosed = true;
      for (const { reject } of this.requests.splice(0)) reject(new Error('the connection is closed'));
      onClose();
    });
    this.connection = network.accept(socket);
  }

  async call(command: string, ...args: Data[]): Promise<Value> {
    if (this.isClosed) throw new Error('the connection is closed');
    const name = command.toLowerCase();
    // A turn of the event loop, so that a loop of awaited calls starves neither timers nor sockets.
    if (this.unsent.push(encodeRequest(TEXT.encodeCommand(command, args))) === 1)
      setImmediate(() => this.flush());
    const repliesLeft = SUBSCRIPTION_COMMAND.test(name) ? Math.max(args.length, 1) : 1;
    return new Promise((resolve, reject) => this.requests.push({ name, repliesLeft, resolve, reject }));
  }

  onMessage(listener: (message: Value) => void): void {
    this.listeners.push(listener);
  }

  close(): void {
    this.connection.close();
  }

  /** Gives the server the commands that have been called and not sent yet. */
  flush(): void {
    for (const request of this.unsent.splice(0)) this.connection.receive(request);
  }

  private read(bytes: string): void {
    this.parser.feed(bytes);
    for (let reply = this.parser.next(); reply !== undefined; reply = this.parser.next())
      this.dispatch(reply);
  }

  private dispatch(reply: ParsedReply): void {
    const value = toValue(reply);
    const [request] = this.requests;
    const kind = Array.isArray(value) ? String(value[0]) : '';
    const isConfirmation = SUBSCRIPTION_COMMAND.test(kind) && kind === request?.name;
    const isUnasked =
      reply.type === 'push' || (this.isSubscribed && /^[ps]?(message|unsubscribe)$/.test(kind));
    if (request === undefined || (isUnasked && !isConfirmation)) {
      // Later, since the server is in the middle of writing.
      for (const listener of this.listeners) queueMicrotask(() => listener(value));
    } else if (reply.type === 'error') {
      this.requests.shift()?.reject(toReplyError(TEXT.decode(reply.value)));
    } else if (--request.repliesLeft === 0) {
      this.requests.shift()?.resolve(value);
    }
    if (isConfirmation) this.isSubscribed = true;
  }
}

function toValue(reply: ParsedReply): Value {
  if (reply.type === 'big-number') return BigInt(reply.value);
  if (typeof reply.value === 'string') return TEXT.decode(reply.value);
  if (!Array.isArray(reply.value)) return reply.value;
  const items = reply.value.map(toValue);
  if (reply.type === 'set') return new Set(items);
  if (reply.type !== 'map') return items;
  return new Map(pairsOf(items));
}
