import { KEYS } from '../interop/command-generator.ts';
import { TestClient } from '../support/client.ts';
import { randomSteps } from '../support/workload.ts';

/** Each of the workload's keys stands for this many, which bounds the keyspace. */
const SHARDS = 100;
const STEPS_IN_A_ROUND = 50;

/** What a client does before it leaves without a word. The server must forget all of it. */
const VISITS: ((unique: string) => string[][])[] = [
  (unique) => [
    ['SUBSCRIBE', unique],
    ['PSUBSCRIBE', `${unique}*`],
    ['SSUBSCRIBE', unique],
  ],
  (unique) => [['WATCH', unique], ['MULTI'], ['SET', unique, 'never']],
  (unique) => [['BLPOP', unique, '0']],
  (unique) => [['XREAD', 'BLOCK', '3600000', 'STREAMS', unique, '$']],
  (unique) => [
    ['HELLO', '3', 'SETNAME', unique],
    ['CLIENT', 'TRACKING', 'ON', 'BCAST', 'PREFIX', unique],
  ],
  (unique) => [['EVAL', `return '${unique}'`, '0']],
  (unique) => [['EVAL', `#!js\nreturn '${unique}'`, '0']],
  () => [['MONITOR']],
];

/** Mixed load, in rounds. Each round has a connection for its commands, and a visitor of each kind. */
export class Load {
  commands = 0;
  connections = 0;
  private rounds = 0;
  private readonly steps = randomSteps(10_007);

  constructor(private readonly port: number) {}

  async round() {
    const round = this.rounds++;
    const clients = await Promise.all(VISITS.map((visit, i) => this.visit(visit(`visit:${round}:${i}`))));
    const worker = await this.connect();
    const commands = Array.from({ length: STEPS_IN_A_ROUND }, (_, i) => {
      return this.steps[(round * STEPS_IN_A_ROUND + i) % this.steps.length];
    })
      .flat()
      .map((argv) => argv.map((word) => (KEYS.includes(word) ? `${word}:${round % SHARDS}` : word)));
    const replies = await Promise.all(commands.map((argv) => worker.exact(...argv)));
    const fault = replies.find(({ type, value }) => type === 'error' && /internal error/i.test(value));
    if (fault !== undefined) throw new Error(String(fault.value));
    this.commands += commands.length;
    for (const client of [worker, ...clients]) client.close();
  }

  private async visit(commands: string[][]) {
    const client = await this.connect();
    // Some never get an answer, and so fail when the connection closes.
    for (const argv of commands) client.exact(...argv).catch(() => {});
    return client;
  }

  private connect() {
    this.connections++;
    return TestClient.connect(this.port);
  }
}
