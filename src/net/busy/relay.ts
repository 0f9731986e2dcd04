import { type ChildProcess, spawn } from 'node:child_process';
import { Socket } from 'node:net';
import type { Logger } from 'pino';
import { builtFile } from '../../config/built-files.ts';
import type { Settings } from '../../config/settings/index.ts';
import { Channel, descriptorOf } from '../channel.ts';
import type { Connection } from '../connection.ts';
import { MemorySocket, type SocketAddresses } from '../memory-socket.ts';
import type { Network } from '../network.ts';
import { tlsServerOptions } from '../tls-options.ts';
import { encodeFrame, FRAMES_DESCRIPTOR, type Frame, FrameReader } from './frames.ts';

interface Guest {
  readonly connection: Connection;
  /** In place of the socket, which the relay holds. */
  readonly standIn: MemorySocket;
  /** Output since the relay was told to finish. */
  held: string;
}

/** The server's end of a relay process. */
export class Relay {
  readonly frames: Channel;
  readonly reader = new FrameReader((frame) => this.receive(frame));
  private readonly guests = new Map<number, Guest>();
  /** The sockets that have come back. */
  private readonly arrivals = new Map<number, Socket>();
  private isFinishing = false;

  constructor(
    private readonly network: Network,
    settings: Settings,
    log: Logger,
  ) {
    const { listeners } = network;
    const tls = listeners.map((listener) =>
      network.speaksTls(listener) ? tlsServerOptions(settings) : undefined,
    );
    const child = spawn(process.execPath, [builtFile('relay-process')], {
      stdio: ['ignore', 'ignore', 'inherit', 'pipe', 'ipc', ...listeners.map((each) => descriptorOf(each))],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    child.on('error', (error) =>
      log.warn({ err: error }, 'new connections wait until the script ends: the relay failed'),
    );
    this.frames = new Channel(
      framesOf(child)
        .on('data', (chunk) => this.reader.feed(chunk))
        .on('error', () => {}),
    );
    child.on('message', (id, socket) => {
      if (socket instanceof Socket) this.keep(Number(id), socket);
    });
    // By then every frame has been read, so no input can be overtaken by what the sockets bring.
    child.on('close', () => this.adoptSockets());
    this.send({ type: 'start', listeners: tls });
  }

  finish(): void {
    this.send({ type: 'finish' });
    this.isFinishing = true;
  }

  private send(frame: Frame): void {
    const bytes = encodeFrame(frame);
    if (!this.isFinishing) this.frames.send(bytes, bytes.length);
  }

  private receive(frame: Frame): void {
    if (frame.type === 'open') this.admit(frame.id, frame.addresses);
    else if (frame.type === 'data') this.guests.get(frame.id)?.connection.receive(frame.bytes);
    else if (frame.type === 'close') this.guests.get(frame.id)?.connection.close();
  }

  private admit(id: number, addresses: SocketAddresses): void {
    const standIn = new MemorySocket(addresses, (bytes) => {
      const guest = this.guests.get(id);
      if (this.isFinishing && guest !== undefined) guest.held += bytes;
      else this.send({ type: 'data', id, bytes });
    });
    this.guests.set(id, { standIn, connection: this.network.accept(standIn), held: '' });
  }

  private keep(id: number, socket: Socket): void {
    socket.allowHalfOpen = true;
    this.arrivals.set(
      id,
      socket.on('error', () => {}),
    );
  }

  private adoptSockets(): void {
    for (const [id, { connection, standIn, held }] of this.guests) {
      const socket = this.arrivals.get(id);
      socket?.write(held, 'latin1');
      if (socket === undefined) connection.close();
      else if (standIn.writable) connection.replaceSocket(this.network.track(socket));
      else socket.destroySoon();
    }
  }
}

function framesOf({ stdio }: ChildProcess): Socket {
  const pipe = stdio[FRAMES_DESCRIPTOR];
  if (pipe instanceof Socket) return pipe;
  throw new Error('the relay process has no pipe');
}
