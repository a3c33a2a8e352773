import type { Call, Finder, Found } from '../../core/adapters/destination.js';
import type { RecordConfig } from '../../core/config/config.js';
import type { MatchValue } from '../../core/records/row.js';
import { type Answers, valuesToLookUp } from '../../core/writes/identify.js';
import type { Subject } from '../../core/writes/subject.js';

/**
 * Asks the destination about many records at once: by ID, then by key for those that are left, then by match value.
 * Each step is one call for all of them, or none.
 */
export async function lookUp(
  finder: Finder,
  record: RecordConfig,
  subjects: Subject[],
  call: Call,
  fields = [...record.policies].flatMap(([name, policy]) => (policy === 'fill' ? [name] : [])),
): Promise<Map<Subject, Answers>> {
  const ask = <T>(inputs: string[], find: (inputs: string[]) => Promise<Map<string, T>>): Promise<Map<string, T>> =>
    inputs.length > 0 ? find([...new Set(inputs)]) : Promise.resolve(new Map());

  const ids = subjects.flatMap(({ home }) => home.data.crmId ?? []);
  const byId = await ask(ids, (some) => finder.byId(record, some, fields, call));
  const ownOf = ({ home, placement }: Subject): Found | undefined => {
    const found = byId.get(home.data.crmId ?? '');
    return found && spelt(found, placement.key);
  };

  const keysOf = (subject: Subject): string[] =>
    ownOf(subject)
      ? []
      : [
          ...new Set(
            [subject.placement.key, ...subject.keys.map((row) => row.data.key)].filter((key): key is string => !!key),
          ),
        ];
  const byKey = await ask(subjects.flatMap(keysOf), (some) => finder.byKey(record, some, fields, call));

  const valuesOf = (subject: Subject): MatchValue[] => {
    const isThere =
      subject.placement.state !== 'absent' && (ownOf(subject) || keysOf(subject).some((key) => byKey.has(key)));
    return valuesToLookUp(subject, Boolean(isThere));
  };
  const values = subjects.flatMap(valuesOf);
  const byField = new Map<string, Map<string, Found[]>>();
  for (const field of new Set(values.map((one) => one.field))) {
    const wanted = values.filter((one) => one.field === field).map((one) => one.value);
    byField.set(field, await ask(wanted, (some) => finder.byValue(record, field, some, fields, call)));
  }

  return new Map(
    subjects.map((subject) => [
      subject,
      {
        byId: ownOf(subject),
        byKey: keysOf(subject).map((key) => (byKey.get(key) ?? []).map((found) => spelt(found, key))),
        byValue: valuesOf(subject).map((value) => ({ value, found: byField.get(value.field)?.get(value.value) ?? [] })),
      },
    ]),
  );
}

/** A key field that ignores case may spell Hookwell's own key in another way. */
function spelt(found: Found, key: string | null): Found {
  return key !== null && found.key?.toLowerCase() === key.toLowerCase() ? { ...found, key } : found;
}
