// Lowers Lua 5.1 to source that a 5.3 compiler reads with the same meaning, on the same lines.
import { createRequire } from 'node:module';
import type { FunctionDeclaration, Node, Token } from 'luaparse';

type Luaparse = typeof import('luaparse');

export interface Lowered {
  source: string;
  /** The string or name that a constant of the compiled source stands for. */
  restore(constant: string): string;
}

interface Edit {
  start: number;
  end: number;
  text: string;
}

const DIALECT = { luaVersion: '5.1', encodingMode: 'pseudo-latin1', comments: false } as const;

/** Names that mean something to 5.3 alone. They, and whatever they could then collide with, gain a `_`. */
const RESERVED_NAME = /^(?:goto|_ENV)_*$/;

/** Lua reads all four kinds of line break as one, inside long strings too. */
export function normalizeLineBreaks(code: string): string {
  return code.replace(/\r\n?|\n\r/g, '\n');
}

/** Throws luaparse's `SyntaxError` for what is not Lua 5.1. Line breaks must be normalized. */
export function lower(code: string, onNode: () => void): Lowered {
  const luaparse: Luaparse = createRequire(import.meta.url)('luaparse');
  const lowering = new Lowering(code);
  luaparse.parse(withoutSemicolonsAfterBreak(luaparse, code), {
    ...DIALECT,
    ranges: true,
    onCreateNode(node) {
      onNode();
      lowering.visit(node);
    },
  });
  return lowering.finish();
}

/** luaparse refuses `break;`, which 5.1 allows. Blanking the semicolon keeps every offset. */
function withoutSemicolonsAfterBreak(luaparse: Luaparse, code: string): string {
  if (!/\bbreak\s*(?:;|--)/.test(code)) return code;
  const lexer = luaparse.parse(code, { ...DIALECT, wait: true });
  const spelling = (token: Token): string => code.slice(token.range[0], token.range[1]);
  let blanked = '';
  for (let token = lexer.lex(), previous = ''; spelling(token) !== ''; token = lexer.lex()) {
    if (previous === 'break' && spelling(token) === ';')
      blanked += `${code.slice(blanked.length, token.range[0])} `;
    previous = spelling(token);
  }
  return blanked + code.slice(blanked.length);
}

/** Collects edits from the nodes, which arrive children first. */
class Lowering {
  readonly #code: string;
  readonly #edits: Edit[] = [];
  readonly #literals = new Map<string, number>();
  /** Where `...` is used in the functions that are still open. */
  readonly #varargs: number[] = [];
  #lastMentionOfArg = -1;

  constructor(code: string) {
    this.#code = code;
  }

  visit(node: Node): void {
    const [start, end] = rangeOf(node);
    if (node.type === 'StringLiteral') this.#replaceLiteral(node.value, start, end);
    // 5.3 would read the dots of `1e3..x` as part of the numeral.
    else if (node.type === 'NumericLiteral' && this.#code[end] === '.')
      this.#edits.push({ start: end, end, text: ' ' });
    else if (node.type === 'VarargLiteral') this.#varargs.push(start);
    else if (node.type === 'FunctionDeclaration') this.#declareArg(node);
    else if (node.type === 'Identifier' && node.name === 'arg') this.#lastMentionOfArg = start;
    else if (node.type === 'Identifier' && RESERVED_NAME.test(node.name))
      this.#edits.push({ start, end, text: `${node.name}_` });
  }

  finish(): Lowered {
    let source = '';
    let copied = 0;
    for (const { start, end, text } of this.#edits.sort((a, b) => a.start - b.start || a.end - b.end)) {
      source += this.#code.slice(copied, start) + text;
      copied = end;
    }
    const literals = [...this.#literals.keys()];
    const restore = (constant: string): string => {
      if (constant.startsWith('#')) return literals[Number(constant.slice(1))];
      return RESERVED_NAME.test(constant) ? constant.slice(0, -1) : constant;
    };
    return { source: source + this.#code.slice(copied), restore };
  }

  /** A literal becomes `"#7"`: the escapes differ, and fengari confuses some strings of control bytes. */
  #replaceLiteral(value: string, start: number, end: number): void {
    const index = this.#literals.get(value) ?? this.#literals.size;
    this.#literals.set(value, index);
    const lineBreaks = this.#code.slice(start, end).replace(/[^\n]+/g, '');
    // `\z` skips the line breaks, so the literal ends on the line that it did.
    this.#edits.push({ start, end, text: `"#${index}\\z${lineBreaks}"` });
  }

  /** A vararg function has a local `arg`, which holds its extra arguments unless it uses `...`. */
  #declareArg(node: FunctionDeclaration): void {
    const [start] = rangeOf(node);
    const ownVarargs = this.#varargs.splice(this.#varargs.findLastIndex((at) => at < start) + 1);
    if (node.parameters.at(-1)?.type !== 'VarargLiteral' || node.body.length === 0) return;
    const [body] = rangeOf(node.body[0]);
    if (this.#lastMentionOfArg < body) return;
    const usesVarargs = ownVarargs.some((at) => at >= body);
    this.#edits.push({
      start: body,
      end: body,
      text: usesVarargs ? 'local arg;' : 'local arg = ~{...};',
    });
  }
}

function rangeOf(node: Node): [start: number, end: number] {
  // The `ranges` option adds this field, which luaparse's types leave out.
  return (node as Node & { range: [number, number] }).range;
}
