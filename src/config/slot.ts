import { splitWords } from '../resp/words.ts';
import { type Directive, locationOf, StartError } from './directives.ts';
import { type Setting, SettingError } from './setting.ts';

/** Puts changed settings into effect. If it throws, the old values come back and it runs again. */
export type Apply = () => void;

/** One setting of one server: its declaration, where its value lives, and who follows it. */
export class Slot {
  readonly appliers: Apply[] = [];
  /** The directives that set it at start. */
  readonly origins: Directive[] = [];
  /** For a setting whose present state lives elsewhere: the words of the lines that would restore it. */
  supplier: (() => string[][]) | undefined;

  constructor(
    readonly name: string,
    readonly setting: Setting<unknown>,
    /** The object that holds the value, under `name`. */
    private readonly holder: Record<string, unknown>,
  ) {}

  get value(): unknown {
    return this.holder[this.name];
  }

  set value(value: unknown) {
    this.holder[this.name] = value;
  }

  /** As CONFIG GET shows it. */
  get text(): string {
    return this.setting.format(this.value);
  }

  /** The value that `words` make of `current`. Throws a `SettingError`. */
  read(words: readonly string[], current: unknown): unknown {
    const { setting } = this;
    const needsSplitting = setting.multiword && words.length === 1;
    const given = setting.parse(needsSplitting ? (splitWords(words[0]) ?? words) : words);
    return setting.amend === undefined ? given : setting.amend(current, given);
  }

  /** The value that it has after these directives. Throws a `StartError`. */
  replay(directives: readonly Directive[]): unknown {
    const { setting } = this;
    return directives.reduce((value, directive, index) => {
      try {
        const given = this.read(directive.words, value);
        return setting.merge === undefined || index === 0 ? given : setting.merge(value, given);
      } catch (error) {
        if (!(error instanceof SettingError)) throw error;
        const quoted = setting.sensitive ? '' : ` "${directive.words.join(' ')}"`;
        throw new StartError(`${locationOf(directive)}: ${directive.name}${quoted}: ${error.message}`);
      }
    }, setting.default);
  }
}
