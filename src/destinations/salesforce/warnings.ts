import type { Finding, Target, Usage } from '../../core/adapters/destination.js';
import { cascades } from './cascades.js';
import type { Client } from './client.js';
import { type Description, fieldNamed } from './describe.js';
import { canMerge, MERGEABLE } from './objects.js';

const MAX_NAMED = 8;

/** What will work, but perhaps not as was meant. */
export async function warnings(
  client: Client,
  { object }: Target,
  usage: Usage,
  description: Description,
): Promise<Finding[]> {
  const problems: string[] = [];
  const children = usage.deletes && usage.onDelete !== 'keep' ? await cascades(client, description) : [];
  if (children.length > 0) {
    const names = [...new Set(children.map(({ childSObject }) => childSObject))];
    const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '';
    problems.push(
      `When Salesforce deletes a record of ${object}, it deletes its related records too (${names.slice(0, MAX_NAMED).join(', ')}${more}). With onDelete: delete they all go, whoever made them. Without it, a record that has any that Hookwell did not write is kept`,
    );
  }
  if (usage.merges && !canMerge(object))
    problems.push(
      `Salesforce cannot merge ${object} records, only ${MERGEABLE.join(', ')}. Set match.duplicates to review`,
    );
  for (const name of usage.matchBy ?? []) {
    const field = fieldNamed(description.fields, name);
    if (field?.unique && field.caseSensitive)
      problems.push(
        `${object}.${name} is case-sensitive, so match finds only values that are stored in lower case. Make it ignore case`,
      );
  }
  return problems.map((problem) => ({ problem, isWarning: true }));
}
