import type { Core } from '../execution/core.ts';
import type { Timer } from '../store/clock.ts';

const MOST_HZ = 500;

/** Emits `cron`, `hz` times a second, until the server stops. */
export function startCron({
  clock,
  conditions,
  settings,
  events,
  log,
}: Pick<Core, 'clock' | 'conditions' | 'settings' | 'events' | 'log'>): void {
  const schedule = (): Timer =>
    clock.setTimeout(1000 / Math.min(Math.max(settings.hz, 1), MOST_HZ), tick, 'routine');
  const tick = (): void => {
    timer = schedule();
    try {
      if (!conditions.cronPaused) events.emit('cron');
    } catch (error) {
      log.error({ err: error }, 'background work failed');
    }
  };
  let timer = schedule();
  events.once('shutdown', () => timer.cancel());
}
