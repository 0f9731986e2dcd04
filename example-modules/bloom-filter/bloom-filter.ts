// A scalable Bloom filter: a list of layers, of which only the last takes new items. When that is full, the
// next has twice its capacity and half its error rate. The first has half the rate that was asked for, so the
// rates of any number of layers add up to less than that.
//
// A replica runs the same commands and must reach the same bits. So nothing here reads a setting, the time or
// a random seed, and a change to the hashing or the sizing needs a new encoding version.
import { createHash } from 'node:crypto';
import type { ValueReader, ValueWriter } from 'graftkv/module';

export const MOST_BYTES = 128 * 1024 * 1024;
const MOST_PROBES = 128;

interface Layer {
  readonly capacity: number;
  /** How many bits an item sets. */
  readonly probes: number;
  readonly bits: Buffer;
  count: number;
}

/** Two hashes of an item, from which all its positions follow. With 40 bits each, their sums stay exact. */
type Fingerprint = readonly [start: number, stride: number];

export class BloomFilter {
  private constructor(
    private readonly errorRate: number,
    private readonly layers: Layer[],
  ) {}

  /** Undefined if it would be larger than `MOST_BYTES`. */
  static create(errorRate: number, capacity: number): BloomFilter | undefined {
    const filter = new BloomFilter(errorRate, []);
    return filter.addLayer(capacity) && filter;
  }

  /** RESTORE brings bytes from a client, so nothing in them is taken on trust. */
  static load(input: ValueReader): BloomFilter {
    const errorRate = input.double();
    const layers: Layer[] = [];
    for (let left = input.integer(); left > 0; left--) {
      layers.push({
        capacity: input.integer(),
        probes: input.integer(),
        count: input.integer(),
        bits: input.bytes(),
      });
    }
    if (!(errorRate > 0 && errorRate < 1 && layers.length > 0 && layers.every(isSound)))
      throw new Error('the saved filter is corrupt');
    return new BloomFilter(errorRate, layers);
  }

  save(out: ValueWriter): void {
    out.double(this.errorRate);
    out.integer(this.layers.length);
    for (const { capacity, probes, count, bits } of this.layers) {
      out.integer(capacity);
      out.integer(probes);
      out.integer(count);
      out.string(bits);
    }
  }

  get count(): number {
    return this.layers.reduce((sum, { count }) => sum + count, 0);
  }

  get bytes(): number {
    return this.layers.reduce((sum, { bits }) => sum + bits.length, 0);
  }

  has(item: Buffer): boolean {
    return this.holds(fingerprintOf(item));
  }

  add(item: Buffer): 'added' | 'present' | 'full' {
    const fingerprint = fingerprintOf(item);
    if (this.holds(fingerprint)) return 'present';
    const last = this.layers[this.layers.length - 1];
    const layer = last.count < last.capacity ? last : this.addLayer(2 * last.capacity);
    if (layer === undefined) return 'full';
    for (let probe = 0; probe < layer.probes; probe++) {
      const position = positionOf(layer, fingerprint, probe);
      layer.bits[position >>> 3] |= 1 << (position & 7);
    }
    layer.count++;
    return 'added';
  }

  private holds(fingerprint: Fingerprint): boolean {
    return this.layers.some((layer) => layerHolds(layer, fingerprint));
  }

  private addLayer(capacity: number): Layer | undefined {
    // With half of the bits set, each probe halves the chance of a false positive.
    const probes = Math.ceil(-Math.log2(this.errorRate)) + this.layers.length + 1;
    const bytes = Math.ceil((capacity * probes) / Math.LN2 / 8);
    if (probes > MOST_PROBES || this.bytes + bytes > MOST_BYTES) return undefined;
    const layer = { capacity, probes, bits: Buffer.alloc(bytes), count: 0 };
    this.layers.push(layer);
    return layer;
  }
}

function fingerprintOf(item: Buffer): Fingerprint {
  const digest = createHash('sha256').update(item).digest();
  return [digest.readUIntLE(0, 5), digest.readUIntLE(5, 5)];
}

/** The cubic term keeps the probes apart when the stride shares a factor with the layer's size. */
function positionOf({ bits }: Layer, [start, stride]: Fingerprint, probe: number): number {
  return (start + probe * stride + (probe ** 3 - probe) / 6) % (8 * bits.length);
}

function layerHolds(layer: Layer, fingerprint: Fingerprint): boolean {
  for (let probe = 0; probe < layer.probes; probe++) {
    const position = positionOf(layer, fingerprint, probe);
    if ((layer.bits[position >>> 3] & (1 << (position & 7))) === 0) return false;
  }
  return true;
}

function isSound({ capacity, probes, count, bits }: Layer): boolean {
  const within = (value: number, min: number, max: number): boolean => value >= min && value <= max;
  return (
    within(bits.length, 1, MOST_BYTES) &&
    within(probes, 1, MOST_PROBES) &&
    within(capacity, 1, 8 * bits.length) &&
    within(count, 0, capacity)
  );
}
