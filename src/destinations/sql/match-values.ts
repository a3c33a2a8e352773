import { type RawBuilder, sql } from 'kysely';
import { chunksOf, type Engine } from './engine.js';
import { anyOf, MAX_TERMS } from './rows.js';

/** Keeps an index entry within PostgreSQL's limit. */
const INDEXED_LENGTH = 200;
const MAX_SPELLINGS = 16;
const LAST_CHARACTER = '\u{10FFFF}';
/** Capitals that `toUpperCase` does not give back. */
const CAPITALS: Record<string, string> = { ß: 'ẞ', 'i\u0307': 'İ' };

export const matchExpression = (engine: Engine, column: string) => engine.folded(sql.id(column), INDEXED_LENGTH);

/**
 * Conditions, one for each statement, that an index can serve and that find a few rows too many. SQLite, and
 * PostgreSQL in some locales, know the case of ASCII letters only, so other letters are asked for in both cases.
 */
export function candidateConditions(engine: Engine, column: string, values: string[]): RawBuilder<unknown>[] {
  const stored = matchExpression(engine, column);
  const whole: string[] = [];
  const prefixes: string[] = [];
  for (const value of values) {
    const { spellings, isWhole } = spell(value);
    (isWhole ? whole : prefixes).push(...spellings);
    // A number column may spell 5 as 5.0, and 5.5 as 5.50.
    if (/^-?\d+(\.\d+)?$/.test(value)) prefixes.push(value.includes('.') ? `${value}0` : `${value}.0`);
  }
  const ranges = prefixes.map((prefix) => sql`${stored} between ${prefix} and ${prefix + LAST_CHARACTER}`);
  return [
    ...chunksOf(whole, MAX_TERMS).map((chunk) => sql`${stored} in (${sql.join(chunk)})`),
    ...chunksOf(ranges, MAX_TERMS).map(anyOf),
  ];
}

/** The ways to write the value, or only its start when there would be too many. */
function spell(value: string): { spellings: string[]; isWhole: boolean } {
  let spellings = [''];
  for (const [index, letter] of (value.match(/i\u0307|./gsu) ?? []).entries()) {
    const capital = CAPITALS[letter] ?? (letter < '\x80' ? letter : letter.toUpperCase());
    const forms = [...new Set([letter, capital])];
    // A letter can be two characters.
    if (index >= INDEXED_LENGTH / 2 || spellings.length * forms.length > MAX_SPELLINGS)
      return { spellings, isWhole: false };
    spellings = spellings.flatMap((start) => forms.map((form) => start + form));
  }
  return { spellings, isWhole: true };
}
