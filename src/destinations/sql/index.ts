import { existsSync } from 'node:fs';
import { z } from 'zod';
import { databaseUrl, openDatabase, sqlitePath } from '../../base/sql/database.js';
import { defineDestination } from '../../core/adapters/destination.js';
import { SqlDestination } from './sql-destination.js';

export const sqlDestination = defineDestination({
  options: z.strictObject({ url: databaseUrl }),
  canFind: true,
  open: ({ url }, { configDir, timeoutMs }) => {
    const path = sqlitePath(url, configDir);
    const exists = () => path === undefined || existsSync(path);
    return new SqlDestination(openDatabase(url, { baseDir: configDir, timeoutMs }), exists);
  },
});
