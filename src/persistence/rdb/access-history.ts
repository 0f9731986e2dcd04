import type { AccessClock } from '../../store/access.ts';

/** How a key had been used, as a snapshot or RESTORE tells it. */
export interface AccessHistory {
  idleSeconds?: number;
  frequency?: number;
}

/** The key's access bits. What the eviction policy has no use for is ignored. */
export function accessBits(access: AccessClock, history: AccessHistory | undefined): number {
  if (access.countsFrequency) {
    return history?.frequency === undefined ? access.initial : access.withFrequency(history.frequency);
  }
  return access.withIdleSeconds(history?.idleSeconds ?? 0);
}
