import type { Call, Finding, Usage } from '../core/adapters/destination.js';
import { WriteError } from '../core/adapters/write-error.js';
import type { Config, DestinationConfig, RecordConfig } from '../core/config/config.js';
import { checkSources } from './check-sources.js';
import { directCall } from './direct-call.js';
import { plural, printable } from './output.js';

interface Outcome {
  fixed: string[];
  problems: string[];
  warnings: string[];
}

/** Asks each record's destination what would make writes fail, and prints it. Returns the number of problems left. */
export async function checkLive(config: Config, fix: boolean): Promise<number> {
  for (const line of await checkSources(config)) print(line);
  let problemCount = 0;
  for (const destination of config.destinations.values()) {
    const records = [...config.records.values()].filter((record) => record.destination === destination.name);
    if (records.length === 0) print(`${destination.name}: not checked (no record uses it)`);
    else problemCount += await checkDestination(config, destination, records, fix);
  }
  return problemCount;
}

async function checkDestination(
  config: Config,
  destination: DestinationConfig,
  records: RecordConfig[],
  fix: boolean,
): Promise<number> {
  const adapter = destination.open();
  const inspect = adapter.inspect?.bind(adapter);
  const call = directCall(destination);
  let problemCount = 0;
  try {
    for (const record of records) {
      const label = `${record.record} (${destination.name}, ${record.object})`;
      if (!inspect) {
        print(`${label}: not checked (the ${destination.type} destination has no live check)`);
        continue;
      }
      const { fixed, problems, warnings } = await examine(
        () => inspect(record, usageOf(config, record), call),
        call,
        fix,
      );
      print(`${label}: ${problems.length === 0 ? 'ok' : plural(problems.length, 'problem')}`);
      for (const done of fixed) print(`  fixed: ${done}`);
      for (const problem of problems) print(`  ${problem}`);
      for (const warning of warnings) print(`  warning: ${warning}`);
      problemCount += problems.length;
    }
  } finally {
    await adapter.close?.();
  }
  return problemCount;
}

async function examine(inspect: () => Promise<Finding[]>, call: Call, fix: boolean): Promise<Outcome> {
  const look = () => inspect().catch((error): Finding[] => [{ problem: `The check failed: ${reasonOf(error)}` }]);
  const outcome: Outcome = { fixed: [], problems: [], warnings: [] };
  let findings = await look();
  if (fix && findings.some((finding) => finding.fix)) {
    const failures: string[] = [];
    for (const finding of findings) {
      await finding.fix?.(call).then(
        (done) => outcome.fixed.push(done),
        (error) => failures.push(`The fix failed: ${reasonOf(error)}`),
      );
    }
    findings = await look();
    // A fix whose reply was lost may have worked all the same.
    if (findings.some(({ isWarning }) => !isWarning)) outcome.problems.push(...failures);
  }
  const hint = (finding: Finding) => (finding.fix && !fix ? ' --fix can put this right.' : '');
  const texts = (isWarning: boolean): string[] =>
    findings.filter((one) => (one.isWarning ?? false) === isWarning).map((one) => one.problem + hint(one));
  outcome.problems.unshift(...texts(false));
  outcome.warnings = texts(true);
  return outcome;
}

function usageOf(config: Config, record: RecordConfig): Usage {
  const routes = config.routes.filter((route) => route.write?.record.record === record.record);
  const links = new Map<string, Usage['links'][number]>();
  for (const { record: parent, link: via, label } of routes.flatMap(({ parents }) => parents))
    if (via) links.set(`${parent.record}/${via}/${label}`, { via, label, parent });
  return {
    fields: record.fieldNames,
    links: [...links.values()],
    deletes: routes.some(({ write, each, parents }) => write?.delete ?? (each && parents[0])),
    rollups: Object.fromEntries([...record.rollups].map(([field, { operation }]) => [field, operation])),
    onDelete: record.onDelete,
    matchBy: record.match?.by,
    merges: record.match?.duplicates === 'merge',
    creates: record.create,
  };
}

function reasonOf(error: unknown): string {
  if (error instanceof WriteError) return error.message;
  throw error;
}

function print(line: string): void {
  console.log(printable(line));
}
