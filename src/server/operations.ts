import { rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { locationOf, StartError } from '../config/directives.ts';
import { inertSettings } from '../config/settings/inert.ts';
import type { Core } from '../execution/core.ts';
import { encodeUtf8 } from '../resp/bytes.ts';
import { messageOf } from '../resp/errors.ts';
import { ConfiguredUsers } from './configured-users.ts';
import { followLogLevel } from './logging.ts';

/** Follows the directives that act once, as the server starts. Both steps throw a `StartError`. */
export class Operations {
  private readonly users: ConfiguredUsers;

  constructor(private readonly core: Core) {
    followLogLevel(core.config, core.log);
    this.users = new ConfiguredUsers(core);
  }

  /** Call it once the built-in commands are in the table, and before modules load or clients connect. */
  prepare(): void {
    this.renameCommands();
    this.users.load();
    this.reportInertSettings();
  }

  /** Call it once the modules have loaded and the server listens. */
  confirm(): void {
    this.users.verify();
    this.writePidFile();
  }

  private renameCommands(): void {
    const { config, table } = this.core;
    for (const directive of config.directivesOf('rename-command')) {
      const [from, to] = directive.words.map((word) => encodeUtf8(word.toLowerCase()));
      const where = `${locationOf(directive)}: rename-command`;
      if (table.get(from) === undefined)
        throw new StartError(`${where}: there is no command "${from}"; correct or remove it`);
      if (table.get(to) !== undefined)
        throw new StartError(`${where}: the new name is taken; choose another`);
      table.rename(from, to);
    }
  }

  private reportInertSettings(): void {
    const { config, log } = this.core;
    const changed = config.all.filter(
      ({ name, value, setting }) => inertSettings.has(name) && value !== setting.default,
    );
    if (changed.length > 0)
      log.info(`these directives have no effect here: ${changed.map(({ name }) => name).join(', ')}`);
  }

  /** As in Valkey, failing to write it stops nothing: stock files name a folder that only root can write. */
  private writePidFile(): void {
    const { settings, log, events } = this.core;
    if (settings.pidfile === '') return;
    const path = resolve(settings.dir, settings.pidfile);
    const attempt = (verb: string, work: () => void): boolean => {
      try {
        work();
        return true;
      } catch (error) {
        log.warn(`cannot ${verb} the pid file (${messageOf(error)})`);
        return false;
      }
    };
    if (attempt('write', () => writeFileSync(path, `${process.pid}\n`))) {
      events.once('shutdown', () => attempt('remove', () => rmSync(path, { force: true })));
    }
  }
}
