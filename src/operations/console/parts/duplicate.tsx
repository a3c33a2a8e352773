import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { JsonObject } from '../../../base/values/json.js';
import { type Choice, choicesFor, DUPLICATE_REASONS, MERGE_WARNING } from '../../admin/duplicate-choices.js';
import type { DestinationRecord } from '../../admin/record-routes.js';
import type { Candidate, Duplicate } from '../../duplicates/list.js';
import { path } from '../lib/address.js';
import { get, post } from '../lib/api.js';
import { ActionButton, DialogButton } from './forms.js';
import { Card, Facts, Problem } from './layout.js';
import { Badge, RecordLink, Value } from './values.js';

const LABELS: Record<Duplicate['reason'], string> = {
  two_records: 'Two records',
  ambiguous: 'Several fit',
  also_in_destination: 'Another in the destination',
  too_many_values: 'Too many values',
};

const nameOf = ({ keys, crm_id }: Candidate): string => keys.join(', ') || `ID ${crm_id}`;

export function DuplicateCard({ of }: { of: Duplicate }) {
  const { record, key, reason, candidates, problem } = of;
  const [read, setRead] = useState(new Map<string | null, JsonObject>());
  const strangers = candidates.flatMap(({ keys, crm_id }) => (keys.length === 0 && crm_id !== null ? [crm_id] : []));
  const readStrangers = async (): Promise<void> => {
    for (const id of strangers) {
      const { fields } = await get<DestinationRecord>(path`/destination-records/${record}/${id}`);
      setRead((last) => new Map(last).set(id, fields));
    }
  };
  const choices = choicesFor(of);
  const buttonsFor = (candidate?: Candidate) =>
    choices
      .filter((choice) => choice.candidate === candidate)
      .map((choice) => <ChoiceButton key={choice.kind} of={of} choice={choice} />);
  return (
    <Card
      title={`${record} ${key}`}
      actions={<Badge tone={reason === 'ambiguous' ? 'bad' : 'warn'}>{LABELS[reason]}</Badge>}
    >
      <p class="muted">{DUPLICATE_REASONS[reason]}</p>
      <Problem text={problem && `The destination refused to merge them: ${problem}`} />
      <div class="candidates">
        {candidates.map((candidate) => (
          <CandidateCard
            key={nameOf(candidate)}
            record={record}
            of={candidate}
            fields={candidate.keys.length > 0 ? candidate.fields : read.get(candidate.crm_id)}
          >
            {buttonsFor(candidate)}
          </CandidateCard>
        ))}
      </div>
      <div class="row end">
        {strangers.length > 0 && <ActionButton label="Read their values" act={readStrangers} />}
        {buttonsFor()}
      </div>
    </Card>
  );
}

interface CandidateProps {
  record: string;
  of: Candidate;
  /** Undefined until the destination has been read. */
  fields: JsonObject | undefined;
  children: ComponentChildren;
}

function CandidateCard({ record, of, fields, children }: CandidateProps) {
  const values = Object.entries(fields ?? {}).sort(([a], [b]) => a.localeCompare(b));
  return (
    <section class="candidate" aria-label={nameOf(of)}>
      <div>
        {of.keys.map((key) => (
          <RecordLink key={key} to={{ record, key }} />
        ))}
        {of.crm_id !== null && (
          <span class="block">
            ID <code>{of.crm_id}</code> in the destination
          </span>
        )}
      </div>
      {values.length > 0 ? (
        <Facts of={Object.fromEntries(values.map(([name, value]) => [name, <Value key={name} of={value ?? ''} />]))} />
      ) : (
        <p class="muted">{fields ? 'No value has been written yet.' : 'Its values have not been read.'}</p>
      )}
      <div class="row">{children}</div>
    </section>
  );
}

function ChoiceButton({ of: { record, key, reason, candidates }, choice }: { of: Duplicate; choice: Choice }) {
  const { action, kind, keys, crm_ids, candidate } = choice;
  const act = () => post(path`/records/${record}/${action}`, action === 'join' ? { keys, crm_ids } : { keys });
  const [own, other] = [<code key="own">{key}</code>, <code key="other">{candidate && nameOf(candidate)}</code>];
  if (kind === 'choose')
    return (
      <DialogButton label="Choose this one" title="Adopt this record?" confirm="Adopt it" act={act}>
        <p>
          {own} is written to {other} from now on. The other candidates stay as they are.
        </p>
      </DialogButton>
    );
  if (kind === 'merge')
    return (
      <DialogButton label="Merge" title="Merge these records?" confirm="Merge them" act={act}>
        <p>
          {own} and {other} become one record.
          {reason === 'two_records' &&
            candidates.length > 2 &&
            ' So do all the other candidates whose keys are joined with theirs already.'}
        </p>
        <p class="notice warn">{MERGE_WARNING}</p>
      </DialogButton>
    );
  return (
    <DialogButton label="Not the same" title="Keep them apart?" confirm="Keep them apart" act={act}>
      {reason === 'ambiguous' ? (
        <p>None of these is {own}, so it gets a new record in the destination.</p>
      ) : (
        <p>
          {own} and {candidate ? other : 'the others'} stay separate records, and leave this list.
        </p>
      )}
    </DialogButton>
  );
}
