import type { Modules } from '../host/modules.ts';

/**
 * Keeps an exception from a module's own timer, socket or promise from ending the process: it is logged instead.
 * Returns the function that takes the handlers off `process` again.
 */
export function catchStrayErrors(modules: Modules): () => void {
  const onException = (error: unknown): void => modules.reportStray(error, 'an uncaught exception');
  const onRejection = (error: unknown): void => modules.reportStray(error, 'an unhandled rejection');
  process.on('uncaughtException', onException).on('unhandledRejection', onRejection);
  return () => void process.off('uncaughtException', onException).off('unhandledRejection', onRejection);
}
