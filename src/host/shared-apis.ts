import type { Host, SharedApi } from 'graftkv/module';
import type { ModuleInstance } from './instance.ts';

/** The APIs that modules offer one another. */
export class SharedApis {
  private readonly offers = new Map<string, { owner: ModuleInstance; implementation: object }>();

  /** The name of the module that offers `api`. */
  ownerOf(api: string): string | undefined {
    return this.offers.get(api)?.owner.name;
  }

  hostFor(module: ModuleInstance): Pick<Host, 'exportApi' | 'importApi'> {
    return {
      exportApi: ({ name }, implementation) => this.offer(module, name, implementation),
      importApi: (api) => this.use(module, api),
    };
  }

  private offer(owner: ModuleInstance, name: string, implementation: object): void {
    owner.checkLoading('host.exportApi');
    owner.exported.add(name);
    owner.register({
      check: (replaced) => {
        const taken = this.offers.get(name)?.owner;
        if (taken !== undefined && taken !== replaced)
          throw new Error(`module ${taken.name} offers the API ${name} already`);
      },
      install: () => {
        this.offers.set(name, { owner, implementation });
        return () => this.offers.delete(name);
      },
    });
  }

  private use<T extends object>(user: ModuleInstance, { name }: SharedApi<T>): T {
    const current = (): object => {
      const offer = this.offers.get(name);
      if (offer === undefined) throw new Error(`no module offers the API ${name}; load that module first`);
      return offer.implementation;
    };
    current();
    user.imported.add(name);
    const forwarder = new Proxy(
      {},
      {
        has: (_, property) => property in current(),
        get(_, property) {
          const member: unknown = Reflect.get(current(), property);
          return typeof member === 'function' ? member.bind(current()) : member;
        },
      },
    );
    // Both modules typed it by the same `SharedApi`.
    return forwarder as T;
  }
}
