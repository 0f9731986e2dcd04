// Writes the command and config references from the declarations. `npm run docs` saves the result.
import type { Setting } from '../../src/config/setting.ts';
import { builtInSettings } from '../../src/config/settings/index.ts';
import { INERT_DIRECTIVES, UNSUPPORTED_DIRECTIVES } from '../../src/config/settings/inert.ts';
import type { Command } from '../../src/execution/command.ts';

const NOTICE = '<!-- Generated from the declarations in src/ by `npm run docs`. -->';
const CHANGES = { immutable: 'no', protected: 'protected' };

const code = (text: string) => `\`${text}\``;

function table(headings: string[], rows: string[][]) {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

function commandRow({ name, categories, declaration: { syntax = '', summary } }: Command) {
  const usage = `${name.replace('|', ' ').toUpperCase()} ${syntax.replace(/:[a-z-]+/g, '')}`;
  return [code(usage.trim()), summary, [...categories].join(', ')];
}

export function commandReference(commands: readonly Command[]) {
  const listed = commands
    .filter(({ run, name, group }) => run !== undefined && !name.endsWith('|help') && group !== 'module')
    .sort((first, second) => (first.name < second.name ? -1 : 1));
  const groups = [...new Set(listed.map(({ group }) => group))].sort();
  const sections = groups.flatMap((group) => [
    `## ${group}`,
    table(
      ['Command', 'What it does', 'ACL categories'],
      listed.filter((each) => each.group === group).map(commandRow),
    ),
  ]);
  const key =
    'Capitals are literal, `[ ]` is optional, `< >` groups, `|` separates choices, and `...` repeats what stands\nbefore it. A command with subcommands also has `HELP`.';
  return `${['# Commands', NOTICE, key, ...sections].join('\n\n')}\n`;
}

function settingRow([name, setting]: [string, Setting<unknown>]) {
  // The default folder is wherever the server starts.
  const value = name === 'dir' ? '.' : setting.format(setting.default);
  const aliases = setting.aliases === undefined ? '' : ` Also ${setting.aliases.map(code).join(', ')}.`;
  return [code(name), value && code(value), CHANGES[setting.access] ?? 'yes', setting.summary + aliases];
}

export function configReference() {
  const inert = Object.entries(INERT_DIRECTIVES).map(([reason, directives]) => {
    const names = Object.keys(directives).map((spellings) => spellings.split(' ')[0]);
    return [
      reason,
      names
        .filter((name) => !(name in builtInSettings))
        .map(code)
        .join(', '),
    ];
  });
  const unsupported = Object.entries(UNSUPPORTED_DIRECTIVES).map(([name, { only, reason }]) => [
    code(name),
    code(only),
    reason,
  ]);
  const parts = [
    '# Configuration',
    NOTICE,
    'Each setting is a directive in the config file, and a `--name value` flag. [Running the server](running.md)\ndescribes the file. A protected setting takes CONFIG SET only as `enable-protected-configs` allows.',
    '## Settings',
    table(['Name', 'Default', 'CONFIG SET', 'Meaning'], Object.entries(builtInSettings).map(settingRow)),
    '## Directives with no effect',
    "Valkey's and Redis's config files load as they are. These directives are accepted and read back, and do nothing.",
    table(['Why', 'Directives'], inert),
    '## Directives that stop the start',
    table(['Name', 'The only value accepted', 'Why'], unsupported),
  ];
  return `${parts.join('\n\n')}\n`;
}
