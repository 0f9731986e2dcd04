import { createHash, timingSafeEqual } from 'node:crypto';
import { retain } from '../resp/bytes.ts';
import { type Catalog, RuleError, rejectRule } from './catalog.ts';
import { Selector } from './selector.ts';

export interface RuleContext {
  /** Undefined takes any command or category on trust, as before the modules have loaded. */
  readonly catalog: Catalog | undefined;
  /** `acl-pubsub-default`. */
  readonly allowsAllChannels: boolean;
}

/** All that rules say of a user. It is changed only as a draft, so that a bad rule changes nothing. */
export class Profile {
  isEnabled = false;
  /** `nopass`. */
  takesAnyPassword = false;
  /** SHA-256, in hexadecimal. */
  passwordHashes = new Set<string>();
  /** The first holds the rules that stand outside parentheses. */
  selectors: Selector[];
  /** Kept for those who read it back: a payload is always checked here. */
  private payloadFlag = 'sanitize-payload';

  constructor({ allowsAllChannels }: RuleContext) {
    this.selectors = [new Selector(allowsAllChannels)];
  }

  get flags(): string[] {
    return [this.isEnabled ? 'on' : 'off', ...(this.takesAnyPassword ? ['nopass'] : []), this.payloadFlag];
  }

  /** This profile after `rules`. Throws a `RuleError`. */
  with(rules: readonly string[], context: RuleContext): Profile {
    const draft = Object.assign(new Profile(context), this);
    draft.passwordHashes = new Set(this.passwordHashes);
    draft.selectors = this.selectors.with(0, this.selectors[0].copy());
    for (const rule of joinSelectors(rules)) {
      try {
        if (rule !== '') draft.apply(retain(rule), context);
      } catch (error) {
        if (error instanceof RuleError) error.rule = rule;
        throw error;
      }
    }
    return draft;
  }

  accepts(password: string): boolean {
    const given = Buffer.from(hashPassword(password));
    const matches = [...this.passwordHashes].filter((hash) => timingSafeEqual(given, Buffer.from(hash)));
    return this.isEnabled && (this.takesAnyPassword || matches.length > 0);
  }

  /** Rules that make it again. Each further selector is one rule, with spaces in it. */
  describe(): string[] {
    const [root, ...others] = this.selectors;
    return [
      ...this.flags,
      ...[...this.passwordHashes].map((hash) => `#${hash}`),
      ...root.describe(),
      ...others.map((selector) => `(${selector.describe().join(' ')})`),
    ];
  }

  private apply(rule: string, context: RuleContext): void {
    const word = rule.toLowerCase();
    if (word === 'on' || word === 'off') this.isEnabled = word === 'on';
    else if (word === 'sanitize-payload' || word === 'skip-sanitize-payload') this.payloadFlag = word;
    else if (word === 'nopass' || word === 'resetpass') this.forgetPasswords(word === 'nopass');
    else if (word === 'clearselectors') this.selectors.length = 1;
    else if (word === 'reset') Object.assign(this, new Profile(context));
    else if (rule[0] === '>' || rule[0] === '#') this.addPassword(hashIn(rule));
    else if (rule[0] === '<' || rule[0] === '!') this.removePassword(hashIn(rule));
    else if (rule[0] === '(') this.selectors.push(parseSelector(rule.slice(1, -1), context));
    else this.selectors[0].apply(rule, context.catalog);
  }

  private forgetPasswords(takesAny: boolean): void {
    this.passwordHashes.clear();
    this.takesAnyPassword = takesAny;
  }

  private addPassword(hash: string): void {
    this.passwordHashes.add(hash);
    this.takesAnyPassword = false;
  }

  private removePassword(hash: string): void {
    if (this.passwordHashes.delete(hash)) return;
    rejectRule('The password you are trying to remove from the user does not exist');
  }
}

function hashPassword(password: string): string {
  return createHash('sha256').update(password, 'latin1').digest('hex');
}

function hashIn(rule: string): string {
  const text = rule.slice(1);
  if (rule[0] === '>' || rule[0] === '<') return hashPassword(text);
  if (/^[\da-f]{64}$/.test(text)) return text;
  return rejectRule(
    'The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters',
  );
}

function parseSelector(rules: string, { allowsAllChannels, catalog }: RuleContext): Selector {
  const selector = new Selector(allowsAllChannels);
  for (const rule of rules.split(/[ \t]+/)) if (rule !== '') selector.apply(rule, catalog);
  return selector;
}

/** Makes one rule of the words from a `(` to its `)`. */
function joinSelectors(words: readonly string[]): string[] {
  const rules: string[] = [];
  let open: string[] = [];
  for (const word of words) {
    if (open.length === 0 && word[0] !== '(') {
      rules.push(word);
      continue;
    }
    open.push(word);
    if (!word.endsWith(')')) continue;
    rules.push(open.join(' '));
    open = [];
  }
  return open.length === 0
    ? rules
    : rejectRule(`Unmatched parenthesis in acl selector starting at '${open[0]}'.`);
}
