import type { DataType, DataTypeSpec, Engine, Host } from 'graftkv/module';
import { aclFor } from './acl.ts';
import { clientsFor } from './clients.ts';
import { ModuleCommands } from './commands/registration.ts';
import { ModuleConfigs } from './configs.ts';
import { HostedType } from './data-types.ts';
import { ModuleEngine } from './engines.ts';
import { checkSynchronous, type ModuleInstance } from './instance.ts';
import { keyspaceSubscriptions } from './keyspace-events.ts';
import type { Runtime } from './runtime.ts';
import { serverSubscriptions } from './server-events.ts';
import type { SharedApis } from './shared-apis.ts';
import { ModuleTimer } from './timers.ts';
import { Workers } from './workers.ts';

/** A module with its `Host`, and those of its registrations that a reload or an unload must look into. */
export class HostedModule {
  readonly host: Host;
  readonly configs: ModuleConfigs;
  readonly engines: ModuleEngine[] = [];
  readonly types: HostedType[] = [];

  constructor(
    private readonly runtime: Runtime,
    readonly instance: ModuleInstance,
    sharedApis: SharedApis,
    givenConfigs: ReadonlyMap<string, string>,
  ) {
    const workers = new Workers(instance);
    const commands = new ModuleCommands(runtime, instance, workers);
    this.configs = new ModuleConfigs(runtime.core.config, instance, givenConfigs);
    this.host = {
      ...keyspaceSubscriptions(runtime, instance),
      ...serverSubscriptions(runtime, instance),
      ...sharedApis.hostFor(instance),
      ...clientsFor(runtime, instance),
      acl: aclFor(runtime, instance),
      dataType: (spec) => this.addType(spec),
      recordLatency: (event, ms) =>
        runtime.core.latency.addSample(instance.codec.encode(event), Math.round(ms)),
      config: this.configs,
      log: instance.log,
      command: commands.add.bind(commands),
      engine: (engine) => this.addEngine(engine),
      setTimeout: (ms, handler) => new ModuleTimer(runtime, instance, ms, false, handler),
      setInterval: (ms, handler) => new ModuleTimer(runtime, instance, ms, true, handler),
      runInWorker: (work, ...args) => workers.run(work, args),
      atomic(work) {
        instance.checkPresent();
        checkSynchronous(work, 'the work of atomic');
        const { frame } = runtime;
        return runtime.runAndSettle(
          frame === undefined ? runtime.backgroundFrame(instance, 0) : { ...frame, module: instance },
          work,
        );
      },
      updateArgs(args) {
        instance.args = args.map(String);
      },
      onHandOver(give) {
        instance.handOver = give;
      },
      onTakeOver(take) {
        instance.takeOver = take;
      },
    };
  }

  /** Runs `onUnload` where it cannot refuse, and lets go of all that the module holds. */
  close(): void {
    const { instance } = this;
    if (instance.state === 'gone') return;
    instance.guard('onUnload', () => instance.source.definition.onUnload?.(this.host));
    instance.dispose();
  }

  private addType<T>(spec: DataTypeSpec<T>): DataType<T> {
    const { instance } = this;
    const { types } = this.runtime;
    instance.checkLoading('host.dataType');
    const type = new HostedType(instance, spec);
    if (this.types.some(({ name }) => name === type.name))
      throw new TypeError(`the type ${type.name} is declared twice`);
    this.types.push(type);
    instance.register({
      check(replaced) {
        const owner = types.get(type.name)?.module;
        if (owner !== undefined && owner !== replaced)
          throw new Error(`module ${owner.name} has a type named ${type.name} already`);
      },
      install() {
        types.set(type.name, type);
        return () => types.delete(type.name);
      },
    });
    return type;
  }

  private addEngine(declared: Engine): void {
    const { instance } = this;
    const { engines } = this.runtime.scripting;
    instance.checkLoading('host.engine');
    const engine = new ModuleEngine(this.runtime, instance, declared);
    const isTwin = this.engines.some(({ name }) => name.toLowerCase() === engine.name.toLowerCase());
    this.engines.push(engine);
    instance.register({
      check(replaced) {
        const owner = isTwin ? instance.name : engines.find(engine.name)?.module;
        if (isTwin || (owner !== undefined && owner !== replaced?.name)) {
          throw new Error(`there is an engine named '${engine.name}' already, in module ${owner}`);
        }
      },
      install() {
        engines.add(engine);
        return () => engines.remove(engine);
      },
    });
  }
}
