import { Config } from '../../../src/config/config.ts';
import { systemClock } from '../../../src/store/clock.ts';
import { Keyspace } from '../../../src/store/keyspace.ts';
import type { EncodingLimits } from '../../../src/store/value-type.ts';

/** An empty database, with the default limits except for those given. */
export function scratchDatabase(limits: Partial<EncodingLimits> = {}) {
  return new Keyspace({ ...new Config([]).values, databases: 0, ...limits }, systemClock).createScratch();
}
