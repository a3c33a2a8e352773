import type { Client } from '@temporalio/client';
import { Refusal } from '../../base/http/refusal.js';
import { canMatch } from '../../core/adapters/importer.js';
import type { Config, SourceConfig } from '../../core/config/config.js';
import { blankImportReport, IMPORT_WORKFLOW, type ImportRequest, importId } from '../../core/jobs/import.js';
import { takesImports } from '../routes/routing.js';
import { startJob } from '../runs/jobs.js';

/** Those asked for, or else all that some route takes, in the provider's order. */
export function objectsToImport(
  config: Config,
  { name, provider, adapter }: SourceConfig,
  asked: string[] | undefined,
): string[] {
  const kinds = adapter.importer?.kinds;
  if (kinds === undefined) {
    const message = `The source ${name} cannot be imported. That takes access to the API of Stripe, Shopify or Mirakl, or a generic source's "list", and this ${provider} source has none.`;
    throw new Refusal(409, 'cannot_import', message);
  }
  const routes = config.routes.filter((route) => route.source === name && takesImports(route));
  const routed = kinds.filter((kind) => routes.some((route) => canMatch(kind, route))).map((kind) => kind.name);
  const all = kinds.map((kind) => kind.name).join(', ');
  for (const kind of asked ?? []) {
    if (!kinds.some((one) => one.name === kind))
      throw new Refusal(400, 'unknown_object', `${name} has no objects called "${kind}". There are: ${all}.`);
    if (!routed.includes(kind))
      throw new Refusal(409, 'no_route', `No route of ${name} writes a record for its ${kind}.`);
  }
  if (routed.length === 0)
    throw new Refusal(409, 'no_route', `No route of ${name} writes a record for any of its ${all}.`);
  return routed.filter((kind) => asked?.includes(kind) ?? true);
}

/** Returns the workflow's ID. */
export async function startImport(client: Client, taskQueue: string, request: ImportRequest): Promise<string> {
  const { source, dryRun } = request;
  const workflowId = importId(source, dryRun);
  const staticSummary = `${dryRun ? 'Preview an import of' : 'Import'} the ${request.objects.join(', ')} of ${source}`;
  return startJob(
    client,
    IMPORT_WORKFLOW,
    { workflowId, taskQueue, args: [request], staticSummary, memo: { report: blankImportReport(request) } },
    'Wait for it, or cancel it.',
  );
}
