// Colours for `.lf` text, by its tokens alone.

import { HighlightStyle, StreamLanguage, syntaxHighlighting, type StringStream } from "@codemirror/language";
import { tags } from "@lezer/highlight";

const WORD = /^[^\s().:[\]{}%"]+/;
const KEYWORDS = new Set(["type", "prop", "ord", "lin", "aff", "pers", "exists", "not", "one", "otherwise"]);
const CONNECTIVES = new Set("-> <- >-> ->> -o * & == != ~>* ~>! ~> = → ← ⊸ ↣ ↠ • ≡ ≢ ⇝*".split(" "));

interface Lexing {
  /** Block comments nest. */
  depth: number;
}

function token(stream: StringStream, lexing: Lexing): string | null {
  if (stream.match("%{")) lexing.depth++;
  else if (lexing.depth > 0 && stream.match("}%")) lexing.depth--;
  else if (lexing.depth > 0) stream.next();
  else if (!stream.match(/^%([%\s].*|$)/)) return code(stream);
  return "comment";
}

function code(stream: StringStream): string | null {
  if (stream.match(/^%[a-z]+/i)) return "keyword";
  if (stream.match(/^"(\\.|[^"\\])*"/)) return "string";
  const beginsLine = stream.sol();
  if (!stream.match(WORD)) {
    stream.next();
    return null;
  }
  const word = stream.current();
  if (beginsLine && stream.match(/^\s*:/, false)) return "labelName";
  if (KEYWORDS.has(word)) return "keyword";
  if (CONNECTIVES.has(word)) return "operator";
  if (/^-?\d+$/.test(word)) return "number";
  return /^[\p{Lu}_]/u.test(word) ? "variableName" : null;
}

export const lf = [
  StreamLanguage.define<Lexing>({
    startState: () => ({ depth: 0 }),
    token,
    languageData: { commentTokens: { line: "%" }, wordChars: "/-'" },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.comment, color: "var(--faint)" },
      { tag: [tags.keyword, tags.operator], color: "var(--loop)" },
      { tag: [tags.string, tags.number], color: "var(--returns)" },
      { tag: tags.variableName, color: "var(--chosen)" },
      { tag: tags.labelName, fontWeight: "700" },
    ]),
  ),
];
