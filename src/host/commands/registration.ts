import type { Arg, CommandFlag, CommandSpec, RawArguments } from 'graftkv/module';
import { container } from '../../commands/container.ts';
import type { CommandDeclaration } from '../../execution/command.ts';
import { messageOf } from '../../resp/errors.ts';
import type { ModuleInstance } from '../instance.ts';
import type { Runtime } from '../runtime.ts';
import type { Workers } from '../workers.ts';
import { ModuleCommand } from './module-command.ts';
import { rawSignature } from './raw-signature.ts';
import { TypedSignature } from './typed-signature.ts';

/** Either form of `host.command`'s spec. */
export type AnyCommandSpec = CommandSpec<unknown> & RawArguments & { args?: Record<string, Arg<unknown>> };

const NAME = /^[!-~]{1,127}$/;
const RESERVED_IN_NAMES = /[|@=,:]/;
const REPLICATION_MODES = ['effects', 'verbatim', 'manual'];
const FLAGS: readonly CommandFlag[] = [
  'write',
  'readonly',
  'admin',
  'deny-oom',
  'deny-script',
  'allow-loading',
  'allow-stale',
  'allow-busy',
  'pubsub',
  'no-monitor',
  'no-slowlog',
  'fast',
  'no-auth',
  'may-replicate',
  'no-mandatory-keys',
  'no-multi',
  'blocking',
];

/** The commands that one module declares. They enter the table together, when the module is committed. */
export class ModuleCommands {
  private readonly declared = new Map<string, CommandDeclaration>();
  /** By the name of their container. */
  private readonly subcommands = new Map<string, CommandDeclaration[]>();

  constructor(
    private readonly runtime: Runtime,
    private readonly module: ModuleInstance,
    private readonly workers: Workers,
  ) {
    module.register({ check: (replaced) => this.checkNames(replaced), install: () => this.install() });
  }

  add(fullName: string, spec: AnyCommandSpec): void {
    this.module.checkLoading('host.command');
    try {
      const names = String(fullName).toLowerCase().split('|');
      checkSpec(names, spec);
      if (this.declared.has(names.join('|'))) throw new Error('it is declared twice');
      const declaration = this.declare(names, spec);
      this.declared.set(names.join('|'), declaration);
      if (names.length === 2)
        this.subcommands.set(names[0], [...(this.subcommands.get(names[0]) ?? []), declaration]);
    } catch (error) {
      throw new TypeError(`command '${fullName}': ${messageOf(error)}`);
    }
  }

  private declare(names: readonly string[], spec: AnyCommandSpec): CommandDeclaration {
    const { runtime, module, workers } = this;
    const { summary = '', flags = [], categories = [], args, replication } = spec;
    const fullName = names.join('|');
    const signature =
      args === undefined
        ? rawSignature(module, spec, names.length, flags.includes('write'))
        : new TypedSignature(fullName, args, names.length, module.codec);
    const command = new ModuleCommand(runtime, module, workers, fullName, spec, signature);
    if (command.isAsync && replication === 'verbatim')
      throw new Error("an async command cannot be 'verbatim'");
    return {
      ...signature.description,
      name: names[names.length - 1],
      group: 'module',
      module: module.name,
      summary: module.codec.encodeMessage(summary),
      flags: [...flags, 'module', ...(command.isAsync ? (['blocking'] as const) : [])],
      categories: categories.map((category) => category.toLowerCase()),
      run: (context, argv) => command.run(context, argv),
    };
  }

  private get topLevelNames(): string[] {
    return [...new Set([...this.declared.keys()].map((name) => name.split('|')[0]))];
  }

  private checkNames(replaced: ModuleInstance | undefined): void {
    const { categories } = this.runtime.core.access;
    for (const [name, declaration] of this.declared) {
      const unknown = declaration.categories?.find(
        (each) => !categories.has(each) && !this.module.categories.has(each),
      );
      if (unknown !== undefined)
        throw new Error(`command '${name}': there is no ACL category ${unknown}; see host.acl.addCategory`);
    }
    for (const name of this.topLevelNames) {
      const existing = this.runtime.core.table.get(name)?.declaration;
      if (existing !== undefined && (replaced === undefined || existing.module !== replaced.name)) {
        const place = existing.module ? `, in module ${existing.module}` : '';
        throw new Error(`there is a command named '${name}' already${place}`);
      }
      if (this.subcommands.has(name) && this.declared.has(name)) {
        throw new Error(`command '${name}' has subcommands, so it cannot have a run of its own`);
      }
    }
  }

  private install(): () => void {
    const { table } = this.runtime.core;
    const names = this.topLevelNames;
    table.add(names.map((name) => this.declared.get(name) ?? this.containerOf(name)));
    return () => {
      for (const name of names) table.remove(name);
    };
  }

  private containerOf(name: string): CommandDeclaration {
    const own = this.subcommands.get(name) ?? [];
    const declaration = container(name, { summary: `The subcommands of ${name}.`, flags: ['module'] }, own);
    // The module's own HELP, if it has one, takes the place of the generated one.
    const subcommands = this.declared.has(`${name}|help`) ? own : declaration.subcommands;
    return { ...declaration, subcommands, group: 'module', module: this.module.name };
  }
}

function checkSpec(names: readonly string[], spec: AnyCommandSpec): void {
  if (names.length > 2 || names.some((name) => !NAME.test(name) || RESERVED_IN_NAMES.test(name))) {
    throw new Error(
      'a name is printable ASCII without spaces or any of @ = , : and with at most one | before a subcommand',
    );
  }
  if (typeof spec?.run !== 'function') throw new Error('it needs a run function');
  const unknown = spec.flags?.find((flag) => !FLAGS.includes(flag));
  if (unknown !== undefined) throw new Error(`'${unknown}' is not a flag; use any of ${FLAGS.join(', ')}`);
  if (!REPLICATION_MODES.includes(spec.replication ?? 'effects')) {
    throw new Error(`replication is one of ${REPLICATION_MODES.join(', ')}`);
  }
}
