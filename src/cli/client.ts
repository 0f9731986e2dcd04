// graftkv cli: a small client, for those without redis-cli.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { encodeUtf8 } from '../resp/bytes.ts';
import { messageOf } from '../resp/errors.ts';
import { type ParsedReply, ReplyParser } from '../resp/reply-parser.ts';
import { type Argv, encodeRequest } from '../resp/request-parser.ts';
import { splitWords } from '../resp/words.ts';
import { formatReply } from './format-reply.ts';
import { UsageError } from './usage-error.ts';

/** After one of these the server sends until the connection ends. */
const STREAMING = /^([ps]?subscribe|monitor)$/i;

class Session {
  readonly closed: Promise<unknown>;
  private awaiting: ((reply: ParsedReply | undefined) => void) | undefined;

  constructor(private readonly socket: Socket) {
    const parser = new ReplyParser();
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      parser.feed(chunk.toString('latin1'));
      for (let reply = parser.next(); reply !== undefined; reply = parser.next()) {
        console.log(formatReply(reply));
        this.awaiting?.(reply);
      }
    });
    this.closed = new Promise((resolve) => socket.on('close', resolve)).then(() =>
      this.awaiting?.(undefined),
    );
  }

  /** Prints the reply, and returns whether it was no error. */
  async run(argv: Argv): Promise<boolean> {
    const reply = await new Promise<ParsedReply | undefined>((resolve) => {
      this.awaiting = resolve;
      if (this.socket.destroyed) resolve(undefined);
      else this.socket.write(encodeRequest(argv), 'latin1');
    });
    if (reply === undefined && !/^shutdown$/i.test(argv[0]))
      throw new UsageError('the server closed the connection');
    if (reply?.type !== 'error' && STREAMING.test(argv[0])) await this.closed;
    return reply?.type !== 'error';
  }
}

function parseArguments(args: readonly string[]): { host: string; port: number; command: string[] } {
  const options = { host: '127.0.0.1', port: '6379' };
  let at = 0;
  for (; args[at]?.startsWith('-'); at += 2) {
    const [flag, value] = args.slice(at);
    if ((flag !== '-h' && flag !== '-p') || value === undefined) {
      throw new UsageError(
        `cli does not take "${flag}" like that; write graftkv cli [-h host] [-p port] [command ...]`,
      );
    }
    options[flag === '-h' ? 'host' : 'port'] = value;
  }
  return { host: options.host, port: Number(options.port), command: args.slice(at) };
}

async function open(host: string, port: number): Promise<Socket> {
  try {
    const socket = connect({ host, port, noDelay: true });
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    throw new UsageError(
      `cannot connect to ${host}:${port} (${messageOf(error)}); is the server running there?`,
    );
  }
}

async function converse(session: Session, prompt: string): Promise<void> {
  const { stdin, stdout } = process;
  const lines = createInterface({ input: stdin, output: stdin.isTTY ? stdout : undefined, prompt });
  lines.on('SIGINT', () => process.exit(0));
  lines.prompt();
  for await (const line of lines) {
    const argv = splitWords(encodeUtf8(line));
    if (/^\s*(quit|exit)\s*$/i.test(line)) break;
    if (argv === undefined) console.log('(error) a quote is not closed');
    else if (argv.length > 0) await session.run(argv);
    if (stdin.isTTY) lines.prompt();
  }
  lines.close();
}

/** Runs one command, or each line of standard input. One command's error reply sets the exit code. */
export async function runClient(args: readonly string[]): Promise<void> {
  const { host, port, command } = parseArguments(args);
  const socket = await open(host, port);
  const session = new Session(socket);
  if (command.length === 0) await converse(session, `${host}:${port}> `);
  else if (!(await session.run(command.map(encodeUtf8)))) process.exitCode = 1;
  socket.destroy();
}
