import type { Host } from 'graftkv/module';
import type { Grant } from './token.ts';

/** The connections that signed in with a token. None outlasts it. */
export class Sessions {
  /** By client ID. */
  private readonly grants = new Map<number, Grant>();

  constructor(private readonly host: Host) {
    host.on('client', (_, { phase, clientId }) => {
      if (phase === 'disconnected') this.grants.delete(clientId);
    });
    host.onHandOver(() => this.grants);
    host.onTakeOver((grants) => {
      if (!(grants instanceof Map)) throw new TypeError('the last version handed over no sessions');
      for (const [clientId, grant] of grants) this.grants.set(clientId, grant);
      // That version's onUnload is still to run, and must find none to end.
      grants.clear();
    });
  }

  get size(): number {
    return this.grants.size;
  }

  /** A fresh token on the same connection takes the place of the last. */
  begin(clientId: number, grant: Grant): void {
    this.grants.set(clientId, grant);
  }

  end(isOver: (grant: Grant) => boolean): void {
    for (const [clientId, grant] of this.grants) {
      if (!isOver(grant)) continue;
      this.grants.delete(clientId);
      const client = this.host.client(clientId);
      // One that has since become another user, by a password, owes nothing to the token.
      if (client?.user?.name === grant.username) client.close();
    }
  }
}
