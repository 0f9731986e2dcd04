import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { type ParsedReply, ReplyParser } from '../../src/resp/reply-parser.ts';
import { encodeRequest } from '../../src/resp/request-parser.ts';

/** Strings are latin1: one character a byte. */
export type Argument = string | number | bigint;

/** Statuses and bulks become strings, maps objects, sets arrays, and errors inside an array `Error`s. */
export function plain(reply: ParsedReply) {
  if (reply.type === 'error') return new Error(reply.value);
  if (!Array.isArray(reply.value)) return reply.value;
  const items = reply.value.map(plain);
  if (reply.type !== 'map') return items;
  return Object.fromEntries(items.flatMap((key, i) => (i % 2 === 0 ? [[key, items[i + 1]]] : [])));
}

export class TestClient {
  /** Messages that answered no command: RESP3 pushes, and what a RESP2 subscriber gets. */
  readonly pushes: unknown[] = [];
  readonly closed: Promise<void>;
  private readonly waiting: { resolve(reply: ParsedReply): void; reject(error: Error): void }[] = [];

  static async connect(port: number) {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    await once(socket, 'connect');
    return new TestClient(socket);
  }

  constructor(readonly socket: Socket) {
    const parser = new ReplyParser();
    socket.on('data', (chunk) => {
      parser.feed(chunk.toString('latin1'));
      for (let reply = parser.next(); reply !== undefined; reply = parser.next()) this.receive(reply);
    });
    socket.on('error', () => {});
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    this.closed.then(() => {
      for (const { reject } of this.waiting.splice(0)) reject(new Error('connection closed'));
    });
  }

  /** The reply as plain values. It rejects for an error reply. A lone string is split at spaces. */
  async call(...args: Argument[]) {
    const reply = plain(await this.exact(...args));
    if (reply instanceof Error) throw reply;
    return reply;
  }

  /** The reply with its RESP types. */
  exact(...args: Argument[]): Promise<ParsedReply> {
    const argv = args.length === 1 ? String(args[0]).split(' ') : args.map(String);
    return this.raw(encodeRequest(argv));
  }

  /** Sends bytes as they are, and waits for one reply. */
  raw(bytes: string): Promise<ParsedReply> {
    if (this.socket.destroyed) return Promise.reject(new Error('connection closed'));
    this.socket.write(bytes, 'latin1');
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  /** One field of INFO. */
  async info(field: string): Promise<string | undefined> {
    return new RegExp(`^${field}:(.*)\r`, 'm').exec(await this.call('INFO', 'everything'))?.[1];
  }

  close() {
    this.socket.destroy();
  }

  private receive(reply: ParsedReply) {
    const isMessage = reply.type === 'push' && !/subscribe$/.test(plain(reply)[0]);
    const waiter = isMessage ? undefined : this.waiting.shift();
    if (waiter === undefined) this.pushes.push(plain(reply));
    else waiter.resolve(reply);
  }
}
