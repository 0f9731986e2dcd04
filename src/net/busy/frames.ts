// What the server and its relay process say to each other: each frame is a length and a serialised object.
import type { TlsOptions } from 'node:tls';
import { deserialize, serialize } from 'node:v8';
import type { SocketAddresses } from '../memory-socket.ts';

/** The relay's descriptors: after the standard three, the frames, Node's IPC, and then the listeners. */
export const FRAMES_DESCRIPTOR = 3;
export const FIRST_LISTENER_DESCRIPTOR = 5;

export type Frame =
  /** To the relay: for each listener, its TLS options if it has any. */
  | { readonly type: 'start'; readonly listeners: readonly (TlsOptions | undefined)[] }
  /** To the relay: the server is back, and wants the sockets. */
  | { readonly type: 'finish' }
  | { readonly type: 'open'; readonly id: number; readonly addresses: SocketAddresses }
  /** `bytes` is latin1. */
  | { readonly type: 'data'; readonly id: number; readonly bytes: string }
  | { readonly type: 'close'; readonly id: number };

const LENGTH_SIZE = 4;

export function encodeFrame(frame: Frame): Buffer {
  const body = serialize(frame);
  const length = Buffer.alloc(LENGTH_SIZE);
  length.writeUInt32LE(body.length);
  return Buffer.concat([length, body]);
}

export class FrameReader {
  private unread = Buffer.alloc(0);

  constructor(private readonly onFrame: (frame: Frame) => void) {}

  feed(chunk: Buffer): void {
    this.unread = Buffer.concat([this.unread, chunk]);
    while (this.unread.length >= LENGTH_SIZE) {
      const end = LENGTH_SIZE + this.unread.readUInt32LE();
      if (this.unread.length < end) return;
      const body = this.unread.subarray(LENGTH_SIZE, end);
      this.unread = this.unread.subarray(end);
      this.onFrame(deserialize(body));
    }
  }
}
