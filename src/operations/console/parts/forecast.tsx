import type { Json } from '../../../base/values/json.js';
import type { FieldForecast, Forecast } from '../../../pipeline/writer/forecast.js';
import { FIELD_EFFECTS, forecastInWords } from '../../views/record-words.js';
import { sentence, type Tone } from '../lib/words.js';
import { Table } from './table.js';
import { Badge, Value, Warnings } from './values.js';

const TONES: Record<FieldForecast['action'], Tone> = {
  write: 'good',
  overwrite: 'warn',
  clear: 'bad',
  keep: 'busy',
  same: 'plain',
};

export function ForecastView({ of }: { of: Forecast }) {
  if (of.action === 'unknown') return <p class="notice warn">{forecastInWords(of)}</p>;
  return (
    <>
      <p>
        {forecastInWords(of)} {of.joins.length > 0 && `It would be one record with ${of.joins.join(', ')}.`}
      </p>
      <Warnings of={of.warnings} />
      {of.fields.length > 0 && (
        <Table
          rows={of.fields}
          empty=""
          columns={{
            Field: ({ name }) => <code>{name}</code>,
            'There now': ({ there }) => <Held value={there} />,
            Hookwell: ({ value }) => <Held value={value} />,
            'Would be': ({ action, reason }) => (
              <>
                <Badge tone={TONES[action]}>{sentence(FIELD_EFFECTS[action])}</Badge>
                {reason && <small class="block">{sentence(reason)}</small>}
              </>
            ),
          }}
        />
      )}
    </>
  );
}

const Held = ({ value }: { value: Json }) => <Value of={value ?? ''} />;
