import { Socket } from 'node:net';
import type { Lookahead } from './lookahead.ts';

/** Node has no public way to give an accepted socket `onread`, short of wrapping its handle anew. */
interface HandleOwner {
  _handle: unknown;
}

/**
 * A socket that reads into a buffer which all share, and hands its input over as text. An ordinary one allocates
 * a buffer for each read and passes it through the stream machinery, which is a sixth of a lone command's cost.
 */
export class SharedBufferSocket extends Socket {
  /** Gets latin1, and the owner of the buffer that it came in, which the next read overwrites. There is no 'data' event. */
  onText: (text: string, lookahead: Lookahead) => void = () => {};

  /** Takes the connection over from `accepted`, which is destroyed. */
  static takeOver(accepted: Socket, lookahead: Lookahead): SharedBufferSocket {
    // See `HandleOwner`.
    const owner = accepted as unknown as HandleOwner;
    const buffer = lookahead.input;
    const callback = (length: number): boolean => {
      try {
        socket.onText(buffer.latin1Slice(0, length), lookahead);
      } finally {
        lookahead.finish();
      }
      return true;
    };
    const options = { handle: owner._handle, allowHalfOpen: true, onread: { buffer, callback } };
    const socket = new SharedBufferSocket(options);
    owner._handle = null;
    accepted.destroy();
    return socket;
  }
}
