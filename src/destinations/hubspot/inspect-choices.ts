import { type Json, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Finding, Usage } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { type Choice, choiceFindings, constantsOf, quoted } from '../shared/fields.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import type { Definitions } from './missing-properties.js';

const pipelineFieldsOf = (object: string): [pipeline: string, stage: string] =>
  /^(deals?|0-3)$/i.test(object) ? ['pipeline', 'dealstage'] : ['hs_pipeline', 'hs_pipeline_stage'];

const inUse = (parent: Json | undefined, list: string): Json[] =>
  listAt(parent, list).filter((entry) => valueAt(entry, 'archived') !== true);

const choicesIn = (entries: Json[], member: string): Choice[] =>
  entries.map((entry) => ({ value: textAt(entry, member) ?? '', label: textAt(entry, 'label') }));

export function optionFindings(object: string, usage: Usage, existing: Definitions): Finding[] {
  return usage.fields.flatMap((field) => {
    const definition = existing.get(field);
    // The options of owners, pipelines and the like are kept elsewhere.
    if (textAt(definition, 'type') !== 'enumeration' || valueAt(definition, 'externalOptions') === true) return [];
    const values = constantsOf(usage, field).flatMap((text) => text.split(';'));
    const options = choicesIn(listAt(definition, 'options'), 'value');
    return choiceFindings(field, values, `an option of that property of ${object}`, options);
  });
}

export async function pipelineFindings(client: Client, object: string, usage: Usage): Promise<Finding[]> {
  const [pipelineField, stageField] = pipelineFieldsOf(object);
  const [ids, stageIds] = [constantsOf(usage, pipelineField), constantsOf(usage, stageField)];
  if (ids.length + stageIds.length === 0) return [];
  const reply = await attempt(client.request('GET', 'pipelines', [object]));
  if (reply instanceof WriteError)
    return [{ problem: `The pipelines of ${object} cannot be checked. ${reply.message}`, isWarning: true }];
  const all = inUse(reply.json, 'results');
  const named = all.filter((pipeline) => ids.includes(textAt(pipeline, 'id') ?? ''));
  const isLimited = usage.shapes?.get(pipelineField)?.isConstant && named.length > 0 && named.length === ids.length;
  const stages = (isLimited ? named : all).flatMap((pipeline) => inUse(pipeline, 'stages'));
  const where = isLimited ? `the pipeline ${quoted(ids)}` : object;
  return [
    ...choiceFindings(pipelineField, ids, `the ID of a pipeline of ${object}`, choicesIn(all, 'id')),
    ...choiceFindings(stageField, stageIds, `the ID of a stage of ${where}`, choicesIn(stages, 'id')),
  ];
}
