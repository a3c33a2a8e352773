import { AMBIGUOUS_MATCH, CRASHED, PARENT_MISSING } from '../../core/events/report.js';

const TRY_AGAIN = 'The destination failed on every attempt. Check that it is working, then replay.';

const ADVICE = new Map([
  ['mapping', 'An expression in the config failed on this payload. Correct the route, then replay.'],
  [
    'validation',
    'The destination refused a value. Correct the mapping or the field in the destination, then replay. If the value itself is wrong, correct it at the source and ignore this one.',
  ],
  [
    'conflict',
    'Another record in the destination has a value that must be unique. If the two are the same, give the record "match" in the config. If not, change the value on one. Then replay.',
  ],
  [
    PARENT_MISSING,
    'It replays by itself when the parent arrives. If the parent changed lately, reconciling its source fetches it. If not, edit it at the source so that a webhook is sent.',
  ],
  [AMBIGUOUS_MATCH, 'Several records in the destination fit. Choose one under Duplicates, and it replays by itself.'],
  ['server_error', TRY_AGAIN],
  ['timeout', TRY_AGAIN],
  ['network', TRY_AGAIN],
  ['provider_api', "The provider could not be asked which event is newer. Check the source's apiKey, then replay."],
  ['config', 'A worker runs with a config that lacks this source. Give every process the same config, then replay.'],
  ['body_missing', 'A worker uses another store than the ingress. Give every process the same store, then replay.'],
  [
    CRASHED,
    'It kept killing its worker, most likely by using up the memory. Correct the route or give the worker more memory, then replay.',
  ],
  ['stopped', 'Somebody stopped its workflow. Replay it, or ignore it if that was meant.'],
]);

/** What to do about a dead letter of this category. */
export function adviceFor(category: string): string {
  return (
    ADVICE.get(category) ?? 'Put right what the message says, then replay. Ignore it if it should not be delivered.'
  );
}
