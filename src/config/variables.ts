import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { readTextFile } from '../base/settings/text-file.js';
import { isObject } from '../base/values/json.js';
import type { Problem } from './document.js';

export type Variables = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)(?::-((?:\$\{\w+\}|[^}])*))?\}/g;

/** The environment, then `.env` beside the config, then `.env` in the working folder. */
export function readVariables(configDir: string): Variables {
  const files = [process.cwd(), configDir].map((dir) => join(dir, '.env')).filter((file) => existsSync(file));
  return Object.assign({}, ...files.map((file) => parse(readTextFile(file))), process.env);
}

/**
 * Fills in `${NAME}` and `${NAME:-default}`, whose default may hold a `${NAME}`; `$${NAME}` stays as `${NAME}`. This works on parsed values, so that
 * nothing in a secret can be read as YAML.
 */
export function substitute(
  value: unknown,
  variables: Variables,
  problems: Problem[],
  path: PropertyKey[] = [],
): unknown {
  if (Array.isArray(value)) return value.map((item, index) => substitute(item, variables, problems, [...path, index]));
  if (isObject(value)) {
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, substitute(item, variables, problems, [...path, key])]),
    );
  }
  if (typeof value !== 'string') return value;
  return value.replace(REFERENCE, (whole, escaped: string, name: string, fallback: string | undefined) => {
    if (escaped) return whole.slice(1);
    const found = variables[name] || (fallback && String(substitute(fallback, variables, problems, path)));
    if (found === undefined) {
      const state = variables[name] === undefined ? 'is not set' : 'is empty';
      problems.push({ path, message: `the variable ${name} ${state}. Set it in the environment or in .env` });
    }
    return found ?? '';
  });
}
