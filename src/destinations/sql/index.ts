import { z } from 'zod';
import { databaseUrl, openDatabase } from '../../base/sql/database.js';
import { defineDestination } from '../../core/adapters/destination.js';
import { SqlDestination } from './sql-destination.js';

export const sqlDestination = defineDestination({
  options: z.strictObject({ url: databaseUrl }),
  canFind: true,
  open: ({ url }, { configDir, timeoutMs }) => new SqlDestination(openDatabase(url, { baseDir: configDir, timeoutMs })),
});
