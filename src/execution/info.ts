import { singleLine } from '../resp/reply-sink.ts';

export type InfoValue = string | number | bigint | boolean;
export type InfoFields = Readonly<Record<string, InfoValue | undefined>>;

interface Contribution {
  readonly section: string;
  readonly fields: () => InfoFields;
}

/** Valkey's sections, in its order. Any other belongs to a module. */
const SECTIONS = [
  'Server',
  'Clients',
  'Memory',
  'Persistence',
  'Stats',
  'Replication',
  'CPU',
  'Modules',
  'Commandstats',
  'Errorstats',
  'Latencystats',
  'Cluster',
  'Keyspace',
];
const ONLY_ON_REQUEST = ['Commandstats', 'Latencystats'];

/** INFO. Each part contributes the fields that it knows, to any section. */
export class Info {
  private readonly contributions = new Set<Contribution>();

  /** Returns the function that withdraws the fields. A field whose value is undefined is left out. */
  add(section: string, fields: () => InfoFields): () => void {
    const contribution = { section, fields };
    this.contributions.add(contribution);
    return () => this.contributions.delete(contribution);
  }

  /** The sections that INFO's arguments ask for. */
  select(requested: readonly string[]): string[] {
    const words = new Set(requested.length === 0 ? ['default'] : requested.map((word) => word.toLowerCase()));
    const asksFor = (...choices: string[]): boolean =>
      choices.some((choice) => words.has(choice.toLowerCase()));
    const fromModules = [...this.contributions]
      .map(({ section }) => section)
      .filter((s) => !SECTIONS.includes(s));
    return [
      ...SECTIONS.filter(
        (section) =>
          asksFor(section, 'all', 'everything') || (asksFor('default') && !ONLY_ON_REQUEST.includes(section)),
      ),
      ...[...new Set(fromModules)].filter(
        (section) =>
          asksFor(section, 'everything', 'modules') || [...words].some((word) => isOf(word, section)),
      ),
    ];
  }

  /** The section's fields, as they are printed. */
  read(section: string): [name: string, value: string][] {
    return [...this.contributions]
      .filter((contribution) => contribution.section === section)
      .flatMap(({ fields }) => Object.entries(fields()))
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => [
        // A name that ends in `#n` lets one field repeat, as `module` does.
        name.replace(/#\d+$/, '').replace(/[:#\r\n]/g, '_'),
        singleLine(String(typeof value === 'boolean' ? Number(value) : value)),
      ]);
  }

  render(requested: readonly string[]): string {
    const lines = (section: string): string[] =>
      this.read(section).map(([name, value]) => `${name}:${value}\r\n`);
    return this.select(requested)
      .map((section) => `# ${singleLine(section)}\r\n${lines(section).join('')}`)
      .join('\r\n');
  }
}

function isOf(moduleName: string, section: string): boolean {
  return section.toLowerCase().startsWith(`${moduleName}_`);
}
