import pino, { type Logger } from 'pino';
import { Config } from '../config/config.ts';
import { type Directive, readCommandLine, StartError } from '../config/directives.ts';
import { checkDefinition } from '../host/loading/definition.ts';
import { lazySchema } from '../host/schemas.ts';
import { messageOf } from '../resp/errors.ts';
import type { ConfigOption, ModuleReference, ServerOptions } from './api.ts';
import { createLogger } from './logging.ts';
import type { InitialModule } from './modules.ts';

const STRINGS = { type: 'array', items: { type: 'string' } };

const validate = lazySchema(
  {
    type: 'object',
    properties: {
      port: { type: 'integer', minimum: 0, maximum: 65_535 },
      bind: { type: 'string' },
      listen: { type: 'boolean' },
      dir: { type: 'string' },
      configFile: { type: 'string' },
      config: {
        type: 'object',
        additionalProperties: { ...STRINGS, type: ['string', 'number', 'boolean', 'array'] },
      },
      modules: { type: 'array', items: { type: ['string', 'object'], properties: { args: STRINGS } } },
      log: { type: ['object', 'boolean'] },
      catchStrayErrors: { type: 'boolean' },
    },
    additionalProperties: false,
  },
  'options',
);

export function checkOptions(options: ServerOptions): void {
  const problem = validate(options);
  if (problem !== undefined) throw new StartError(problem);
}

export function configOf({ port, bind, dir, configFile, config = {} }: ServerOptions): Config {
  const { file, directives } = readCommandLine(configFile === undefined ? [] : [configFile]);
  const defaults = dir === undefined && configFile === undefined ? { save: '' } : {};
  const stated = Object.entries({ ...defaults, port, bind, dir }).flatMap(([name, value]) =>
    value === undefined ? [] : directivesOf(name, value, `options.${name}`),
  );
  const configured = Object.entries(config).flatMap(([name, value]) =>
    directivesOf(name, value, 'options.config'),
  );
  return new Config([...directives, ...stated, ...configured], file);
}

function directivesOf(name: string, value: ConfigOption, source: string): Directive[] {
  // A repeated directive is written as its line in a file would be, so it is split into words.
  if (typeof value === 'object')
    return value.flatMap((line) => readCommandLine([`--${name} ${line}`]).directives);
  const word = typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value);
  return [{ name: name.toLowerCase(), words: [word], source }];
}

export function loggerOf({ log = false }: ServerOptions, config: Config): Logger {
  if (typeof log !== 'boolean') return log.child({});
  return log ? createLogger(config) : pino({ level: 'silent' }, { write() {} });
}

export function modulesOf({ modules = [] }: ServerOptions): InitialModule[] {
  return modules.map((entry, index) => {
    const { module, args = [] } = typeof entry === 'object' && 'module' in entry ? entry : { module: entry };
    try {
      return { origin: checked(module), args };
    } catch (cause) {
      throw new StartError(`options.modules.${index}: ${messageOf(cause)}`, { cause });
    }
  });
}

export function checked(module: ModuleReference): ModuleReference {
  if (typeof module !== 'string') checkDefinition(module);
  return module;
}
