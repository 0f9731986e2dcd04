import type { InfoFields } from '../execution/info.ts';
import type { Persistence } from './persistence.ts';

/** INFO's Persistence section. Nothing forks, so there is no copy-on-write memory to report. */
export function describePersistence(persistence: Persistence, isLoading: boolean): InfoFields {
  const { done, total } = persistence.snapshots.progress;
  return {
    loading: isLoading,
    async_loading: 0,
    current_fork_perc: ((100 * done) / (total || 1)).toFixed(2),
    current_save_keys_processed: done,
    current_save_keys_total: total,
    ...describeSaves(persistence),
    ...describeAof(persistence),
    ...persistence.loading.describe(),
  };
}

function describeSaves({ snapshots, saver, loader }: Persistence): InfoFields {
  const { attempts } = saver;
  return {
    rdb_changes_since_last_save: saver.unsavedChanges,
    rdb_bgsave_in_progress: snapshots.running === 'save' || snapshots.running === 'sync',
    rdb_last_save_time: Math.floor(saver.lastSaveTime / 1000),
    rdb_last_bgsave_status: attempts.status,
    rdb_last_bgsave_time_sec: attempts.lastSeconds,
    rdb_current_bgsave_time_sec: snapshots.running === 'save' ? attempts.elapsedSeconds : -1,
    rdb_saves: attempts.count,
    rdb_last_cow_size: 0,
    rdb_last_load_keys_expired: loader.last?.expiredKeys ?? 0,
    rdb_last_load_keys_loaded: loader.last?.loadedKeys ?? 0,
  };
}

function describeAof({ snapshots, aof }: Persistence): InfoFields {
  const { rewrites, appender } = aof;
  const isRewriting = snapshots.running === 'aof-rewrite';
  const always = {
    aof_enabled: aof.state !== 'off',
    aof_rewrite_in_progress: isRewriting,
    aof_rewrite_scheduled: snapshots.isScheduled('aof-rewrite'),
    aof_last_rewrite_time_sec: rewrites.lastSeconds,
    aof_current_rewrite_time_sec: isRewriting ? rewrites.elapsedSeconds : -1,
    aof_last_bgrewrite_status: rewrites.status,
    aof_rewrites: rewrites.count,
    aof_rewrites_consecutive_failures: rewrites.failures,
    aof_last_write_status: appender.diskError === undefined ? 'ok' : 'err',
    aof_last_cow_size: 0,
  };
  if (aof.state === 'off') return always;
  return {
    ...always,
    aof_current_size: aof.size,
    aof_base_size: aof.baseSize,
    aof_pending_rewrite: always.aof_rewrite_scheduled,
    aof_buffer_length: appender.bufferedBytes,
    aof_pending_bio_fsync: appender.file?.isSyncing ?? false,
    aof_delayed_fsync: 0,
  };
}
