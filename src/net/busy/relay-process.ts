// The relay: a process that accepts connections on the server's listeners while the server's event loop is
// stuck, and passes their bytes to and fro. It lives until the server takes the sockets back, or dies.
import { createServer, type Server, Socket } from 'node:net';
import { createServer as createTlsServer, TLSSocket, type TlsOptions } from 'node:tls';
import {
  encodeFrame,
  FIRST_LISTENER_DESCRIPTOR,
  FRAMES_DESCRIPTOR,
  type Frame,
  FrameReader,
} from './frames.ts';

const server = new Socket({ fd: FRAMES_DESCRIPTOR });
const sockets = new Map<number, Socket>();
let listeners: Server[] = [];
let lastId = 0;

function send(frame: Frame): void {
  if (server.writable) server.write(encodeFrame(frame));
}

function listen(tls: TlsOptions | undefined, index: number): Server {
  const listener = tls === undefined ? createServer({ noDelay: true }, relay) : createTlsServer(tls, relay);
  return listener.on('error', () => {}).listen({ fd: FIRST_LISTENER_DESCRIPTOR + index });
}

function relay(socket: Socket): void {
  const id = ++lastId;
  const { remoteAddress, remotePort, localAddress, localPort } = socket;
  const hasBadCertificate =
    socket instanceof TLSSocket && !socket.authorized && socket.getPeerX509Certificate();
  socket.on('error', () => {});
  if (hasBadCertificate) return void socket.destroy();
  sockets.set(id, socket);
  send({ type: 'open', id, addresses: { remoteAddress, remotePort, localAddress, localPort } });
  socket.on('data', (chunk) => send({ type: 'data', id, bytes: chunk.toString('latin1') }));
  socket.on('close', () => {
    if (sockets.delete(id)) send({ type: 'close', id });
  });
}

async function handBack(id: number, socket: Socket): Promise<void> {
  // A TLS session cannot move to another process.
  if (socket instanceof TLSSocket) return new Promise((resolve) => socket.end(resolve));
  // `pause` would go on reading into a buffer, which stays behind. Node has no public way to stop that.
  (socket as unknown as { _handle?: { readStop(): void } })._handle?.readStop();
  await new Promise((resolve) => socket.write('', resolve));
  if (!socket.destroyed) await new Promise((resolve) => process.send?.(id, socket, resolve));
}

async function finish(): Promise<void> {
  for (const listener of listeners) listener.close();
  const handovers = [...sockets].map(([id, socket]) => handBack(id, socket));
  sockets.clear();
  await Promise.all([...handovers, new Promise<void>((resolve) => server.end(resolve))]);
  process.disconnect();
}

const reader = new FrameReader((frame) => {
  if (frame.type === 'start') listeners = frame.listeners.map(listen);
  else if (frame.type === 'data') sockets.get(frame.id)?.write(frame.bytes, 'latin1');
  else if (frame.type === 'close') sockets.get(frame.id)?.end();
  else if (frame.type === 'finish') void finish();
});
server.on('data', (chunk) => reader.feed(chunk)).on('error', () => {});
process.on('disconnect', () => process.exit());
