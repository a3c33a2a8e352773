import { PARENT_MISSING } from '../../core/events/report.js';

const TRY_AGAIN = 'The destination failed on every attempt. Check that it is working, then replay.';

const ADVICE = new Map([
  ['mapping', 'An expression in the config failed on this payload. Correct the route, then replay.'],
  [
    'validation',
    'The destination refused a value. Correct the mapping or the field in the destination, then replay. If the value itself is wrong, correct it at the source and ignore this one.',
  ],
  [
    'conflict',
    'Another record in the destination has a value that must be unique. Merge or correct the two, then replay.',
  ],
  [PARENT_MISSING, 'It replays by itself when the parent arrives. To fetch the parent, reconcile its source.'],
  ['server_error', TRY_AGAIN],
  ['timeout', TRY_AGAIN],
  ['network', TRY_AGAIN],
  ['provider_api', "The provider could not be asked which event is newer. Check the source's apiKey, then replay."],
  ['config', 'A worker runs with a config that lacks this source. Give every process the same config, then replay.'],
  ['body_missing', 'A worker uses another store than the ingress. Give every process the same store, then replay.'],
  ['stopped', 'Somebody stopped its workflow. Replay it, or ignore it if that was meant.'],
]);

/** What to do about a dead letter of this category. */
export function adviceFor(category: string): string {
  return (
    ADVICE.get(category) ?? 'Put right what the message says, then replay. Ignore it if it should not be delivered.'
  );
}
