import type { Finding, Usage } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { hasLabel, listTypes, unknownLabel } from './labels.js';

const LINE_ITEMS = /^(line_items?|0-8)$/i;
const LINE_OWNERS = /^(deals?|orders?|invoices?|quotes?|subscriptions?|carts?)$/i;

export async function linkFindings(client: () => Client, object: string, links: Usage['links']): Promise<Finding[]> {
  const findings: Finding[] = [];
  const parents = [...new Set(links.map(({ parent }) => parent.object))];
  for (const to of parents) {
    const labels = [...new Set(links.flatMap(({ parent, label }) => (parent.object === to && label) || []))];
    // A config without labels that has passed this check must go on passing.
    const isWarning = labels.length === 0;
    const types = await attempt(listTypes(client(), object, to));
    if (types instanceof WriteError) {
      if (types.kind !== 'refused' && types.details.httpStatus !== 403) throw types;
      findings.push({ problem: `The links from ${object} to ${to} cannot be checked. ${types.message}`, isWarning });
    } else if (types.length === 0) {
      const problem = `HubSpot cannot associate ${object} with ${to}. Define the association in its data model, or set link: false on the parent.`;
      findings.push({ problem, isWarning });
    } else {
      const unknown = labels.filter((label) => !types.some((type) => hasLabel(type, label)));
      findings.push(...unknown.map((label) => ({ problem: `${unknownLabel(object, to, label, types)}.` })));
    }
  }
  const owners = parents.filter((to) => LINE_OWNERS.test(to));
  if (LINE_ITEMS.test(object) && owners.length > 1) {
    const problem = `A line item can have only one parent, and routes link ${object} to ${owners.join(' and ')}. Give each parent line items with keys of their own.`;
    findings.push({ problem, isWarning: true });
  }
  return findings;
}
