import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Replication } from '../../replication/replication.ts';
import { fail } from '../../resp/errors.ts';
import { count, integer, integerBetween, timeoutInMilliseconds } from '../arguments.ts';

export function waitCommands(replication: Replication): CommandDeclaration[] {
  const { waits } = replication;
  const shared = { flags: ['blocking'], categories: ['connection'] } as const;
  return [
    command('wait', {
      ...shared,
      summary: 'Waits until some replicas have the writes so far, and returns how many do.',
      syntax: 'numreplicas:integer timeout:integer',
      arity: 3,
      run({ client, unit }, [, replicas, timeout]) {
        if (replication.link !== undefined) {
          fail(
            'ERR WAIT cannot be used with replica instances. Please also note that if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.',
          );
        }
        waits.forReplicas(client, integer(replicas), timeoutInMilliseconds(timeout, unit.now));
      },
    }),

    command('waitaof', {
      ...shared,
      summary: 'Waits until the AOF here, and those of some replicas, have synced the writes so far.',
      syntax: 'numlocal:integer numreplicas:integer timeout:integer',
      arity: 4,
      run({ client, settings, unit }, [, local, replicas, timeout]) {
        const wantsLocal = integerBetween(local, 0, 1) === 1;
        const wanted = count(replicas);
        const timeoutMs = timeoutInMilliseconds(timeout, unit.now);
        if (replication.link !== undefined) {
          fail(
            'ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just local and are not propagated.',
          );
        }
        if (wantsLocal && !settings.appendonly) {
          fail('ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.');
        }
        waits.forAofs(client, wantsLocal, wanted, timeoutMs);
      },
    }),
  ];
}
