import type { Json } from '../../base/values/json.js';

/** What the import workflow and its activities hand to each other. A stored format: add optional members only. */

export const IMPORT_WORKFLOW = 'importWorkflow';

export interface ImportRequest {
  source: string;
  /** The kinds of object, in the order in which they are taken. */
  objects: string[];
  dryRun: boolean;
}

/** A source has one import and one dry run at a time. */
export const importId = (source: string, dryRun: boolean): string => `${dryRun ? 'dry-import' : 'import'}-${source}`;

/** Of objects. Each that is listed has one of the other counts, and the adopted are among the updated. */
export interface ImportCounts {
  listed: number;
  created: number;
  updated: number;
  adopted: number;
  unchanged: number;
  /** It has become an event, which waits for its parent. */
  waiting: number;
  /** It has become an event, which is retried or is a dead letter. */
  failed: number;
}

/** A value in the destination that an import would replace. */
export interface Overwrite {
  record: string;
  key: string;
  field: string;
  there: Json;
  value: Json;
}

/** What a dry run finds. */
export interface Preview {
  /** By kind of record. */
  records: Record<string, { created: number; adopted: number; changed: number }>;
  overwrites: Overwrite[];
  errors: string[];
}

/** What one activity got through: a few seconds' worth of pages. */
export interface Stretch {
  counts: ImportCounts;
  preview?: Preview;
  /** Undefined for the first page. */
  cursor?: Json;
  isLast: boolean;
  fraction?: number;
  warnings: string[];
  /** Why the next page has to wait. */
  heldUp?: string;
  pauseMs?: number;
}

export interface ImportReport extends ImportCounts {
  source: string;
  dry_run: boolean;
  objects: {
    name: string;
    listed: number;
    status: 'pending' | 'running' | 'finished' | 'failed';
    error: string | null;
  }[];
  /** From 0 to 1. Each kind of object has an equal share. */
  fraction: number;
  held_up: string | null;
  warnings: string[];
  preview: Preview | null;
}

const MAX_EXAMPLES = 20;

export const noCounts = (): ImportCounts => ({
  listed: 0,
  created: 0,
  updated: 0,
  adopted: 0,
  unchanged: 0,
  waiting: 0,
  failed: 0,
});
export const noPreview = (): Preview => ({ records: {}, overwrites: [], errors: [] });

export function blankImportReport({ source, objects, dryRun }: ImportRequest): ImportReport {
  return {
    source,
    dry_run: dryRun,
    ...noCounts(),
    objects: objects.map((name) => ({ name, listed: 0, status: 'pending', error: null })),
    fraction: 0,
    held_up: null,
    warnings: [],
    preview: dryRun ? noPreview() : null,
  };
}

export function addCounts(into: ImportCounts, counts: ImportCounts): void {
  for (const name of Object.keys(noCounts()) as (keyof ImportCounts)[]) into[name] += counts[name];
}

export const fewOf = (...lists: string[][]): string[] => [...new Set(lists.flat())].slice(0, MAX_EXAMPLES);

export function addPreview(into: Preview, { records, overwrites, errors }: Preview): void {
  for (const [record, counts] of Object.entries(records)) {
    const {
      created = 0,
      adopted = 0,
      changed = 0,
    } = Object.hasOwn(into.records, record) ? (into.records[record] ?? {}) : {};
    into.records[record] = {
      created: created + counts.created,
      adopted: adopted + counts.adopted,
      changed: changed + counts.changed,
    };
  }
  into.overwrites = [...into.overwrites, ...overwrites].slice(0, MAX_EXAMPLES);
  into.errors = fewOf(into.errors, errors);
}
