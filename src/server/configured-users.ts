import { resolve } from 'node:path';
import { readAclFile } from '../acl/acl-file.ts';
import { DEFAULT_USER, DeclarationError, type UserDeclaration } from '../acl/users.ts';
import { bytesOf, textOf } from '../config/config-text.ts';
import { locationOf, StartError } from '../config/directives.ts';
import type { Core } from '../execution/core.ts';

/** Gives the server the users that `aclfile`, `user` and `requirepass` declare. */
export class ConfiguredUsers {
  private declarations: readonly UserDeclaration[] = [];

  constructor(private readonly parts: Pick<Core, 'config' | 'settings' | 'access' | 'log' | 'events'>) {
    // Not an applier: going back from a CONFIG SET that failed would drop the passwords that ACL SETUSER gave.
    parts.events.on('config', (names) => {
      if (names.includes('requirepass')) this.applyPassword();
    });
    parts.config.supply('user', () => this.describe());
  }

  /** Rules may name the commands and categories of modules that have not loaded yet, so `verify` checks those. */
  load(): void {
    const { settings, access, log } = this.parts;
    atStart(() => {
      this.declarations = this.read();
      access.users.replaceAll(this.declarations, 'trusted');
    });
    if (settings.requirepass === '') return;
    if (!this.declarations.some(({ name }) => name === DEFAULT_USER)) this.applyPassword();
    else if (access.users.isOpen)
      log.warn('requirepass has no effect: the default user is declared with nopass');
  }

  verify(): void {
    atStart(() => this.parts.access.users.verify(this.declarations));
  }

  private read(): UserDeclaration[] {
    const { config, settings } = this.parts;
    const lines = config.directivesOf('user');
    if (settings.aclfile !== '') {
      if (lines.length === 0) return readAclFile(resolve(settings.dir, settings.aclfile));
      throw new StartError(
        `${locationOf(lines[0])}: users are declared both here and by aclfile; keep one of the two`,
      );
    }
    // A file's user replaces that of a file that it included before, which is how CONFIG REWRITE changes one.
    return lines
      .filter(
        (line, i) =>
          !lines
            .slice(i + 1)
            .some(({ source, words }) => source !== line.source && words[0] === line.words[0]),
      )
      .map((line) => {
        const [name, ...rules] = line.words.map(bytesOf);
        return { name, rules, location: locationOf(line) };
      });
  }

  private applyPassword(): void {
    const { settings, access } = this.parts;
    const password = bytesOf(settings.requirepass);
    access.users.modify(access.users.default, ['resetpass', password === '' ? 'nopass' : `>${password}`]);
  }

  /** The `user` lines for CONFIG REWRITE. A default user that `requirepass` alone describes needs none. */
  private describe(): string[][] {
    const { settings, access } = this.parts;
    if (settings.aclfile !== '') return [];
    const { isUnrestricted, profile } = access.users.default;
    const hasOnlyPassword =
      profile.passwordHashes.size === 1 && profile.accepts(bytesOf(settings.requirepass));
    const isImplied = isUnrestricted && (settings.requirepass === '' ? access.users.isOpen : hasOnlyPassword);
    return access.users.all
      .filter((user) => user !== access.users.default || !isImplied)
      .map((user) => [user.name, ...user.profile.describe()].map(textOf));
  }
}

function atStart(work: () => void): void {
  try {
    work();
  } catch (error) {
    throw error instanceof DeclarationError ? new StartError(error.message) : error;
  }
}
