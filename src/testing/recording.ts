import {
  type Effect,
  EffectEncoder,
  type Effects,
  TO_ALL,
  TO_AOF,
  TO_REPLICAS,
} from '../execution/effects.ts';
import { Codec } from '../host/codec.ts';
import { type Argv, encodeRequest } from '../resp/request-parser.ts';
import type { History } from './copies.ts';

const TEXT = new Codec(false);

/** What a server replicates, kept across its restarts. */
export class Recording implements History {
  aof = '';
  replicas = '';
  private readonly untaken: string[][] = [];

  follow({ consumers }: Effects): void {
    for (const [stream, target] of [
      ['aof', TO_AOF],
      ['replicas', TO_REPLICAS],
    ] as const) {
      const encoder = new EffectEncoder();
      const append = (argv: Argv): void => {
        this[stream] += encodeRequest(argv);
      };
      consumers.add({ target, consume: (effects, atomic) => encoder.encode(effects, atomic, append) });
    }
    consumers.add({ target: TO_ALL, consume: (effects) => this.keep(effects) });
  }

  take(): string[][] {
    return this.untaken.splice(0);
  }

  private keep(effects: readonly Effect[]): void {
    for (const { argv } of effects) this.untaken.push(TEXT.decodeAll(argv));
  }
}
