import { type HttpReply, retryAfterMs } from '../../base/http/request.js';
import { type Json, listAt, textAt, valueAt } from '../../base/values/json.js';
import { WriteError, type WriteErrorDetails, type WriteErrorKind } from '../../core/adapters/write-error.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { MAX_REASON_LENGTH, statusFailure, unconfirmedBy } from '../shared/http-failure.js';

const CONCURRENT_WAIT_MS = 5000;
/** The daily quota is a rolling one, so calls come back little by little. */
const DAILY_WAIT_MS = 10 * 60_000;
const MAINTENANCE_WAIT_MS = 60_000;

type Meaning = WriteErrorDetails & { kind: WriteErrorKind };

/** For a reply outside 2xx. */
export function replyFailure(reply: HttpReply): WriteError {
  const errors = Array.isArray(reply.json) ? reply.json : [];
  const httpStatus = reply.status;
  const reason = `Salesforce answered ${httpStatus}: ${reasonOf(errors)}`;
  if (httpStatus === 404) {
    const advice = "Check apiVersion, and the record's object and keyField with hookwell check --live";
    return new WriteError('unusable', `${reason}. ${advice}`, { category: 'not_found', httpStatus });
  }
  const meaning = errors.map((error) => meaningOf(error)).find(Boolean);
  if (!meaning) return statusFailure(reply, reason);
  const { kind, ...details } = meaning;
  return new WriteError(kind, reason, {
    ...details,
    httpStatus,
    retryAfterMs: retryAfterMs(reply.headers) ?? details.retryAfterMs,
    mayHaveLanded: details.mayHaveLanded || httpStatus >= 500,
  });
}

/** For one record's `errors` inside a 200. `keyField` is given for an upsert, and `mapped` are the fields that were sent. */
export function itemFailure(errors: Json[], keyField?: string, mapped: string[] = []): WriteError {
  if (errors.length === 0) return unconfirmed('the record');
  const reason = `Salesforce did not take the record: ${reasonOf(errors)}`;
  // One lasting cause is enough to make a retry pointless.
  const meanings = errors.map((error) => meaningOf(error, keyField));
  const [meaning] = meanings;
  if (meaning && meanings.every(Boolean)) {
    const { kind, ...details } = meaning;
    return new WriteError(kind, reason, { ...details, httpStatus: 200 });
  }
  const isConflict = errors.some((error) => errorCode(error).startsWith('DUPLICATE'));
  const taken = errors.map(duplicatedField);
  const takenField = mapped.find((name) => taken.includes(name.toLowerCase()));
  return new WriteError('refused', reason + duplicateAdvice(errors), {
    category: isConflict ? 'conflict' : 'validation',
    httpStatus: 200,
    ...(takenField && { takenField }),
  });
}

const GONE = ['ENTITY_IS_DELETED', 'INVALID_CROSS_REFERENCE_KEY', 'CANNOT_UPDATE_CONVERTED_LEAD', 'MALFORMED_ID'];

/** Whether the record itself is gone. A bad lookup value has the same codes, but names its field. */
export function saysGone(errors: Json[]): boolean {
  return errors.some(
    (error) => GONE.includes(errorCode(error)) && listAt(error, 'fields').every((field) => field === 'Id'),
  );
}

export function missing(what: string): WriteError {
  return new WriteError('refused', `${what} was deleted, merged or converted in Salesforce`, {
    category: 'not_found',
    isMissing: true,
  });
}

/** In lower case. */
function duplicatedField(error: Json): string | undefined {
  if (errorCode(error) !== 'DUPLICATE_VALUE') return undefined;
  return /^duplicate value found: (\w+) /i.exec(textAt(error, 'message') ?? '')?.[1]?.toLowerCase();
}

function duplicateAdvice(errors: Json[]): string {
  const detected = errors.filter((error) => errorCode(error) === 'DUPLICATES_DETECTED');
  if (detected.length === 0) return '';
  // Some API versions misspell the key.
  const results = detected.map((error) => valueAt(error, 'duplicateResult') ?? valueAt(error, 'duplicateResut'));
  const ids = results
    .flatMap((result) => listAt(result, 'matchResults'))
    .flatMap((match) => listAt(match, 'matchRecords'))
    .flatMap((match) => textAt(valueAt(match, 'record'), 'Id') ?? []);
  const matches = ids.length > 0 ? [...new Set(ids)].join(', ') : 'another record';
  const blocks = results.some((result) => valueAt(result, 'allowSave') === false);
  const otherwise = blocks
    ? 'have an admin exempt the integration user from the rule, which blocks'
    : 'set allowSave: true on the destination if the rule only alerts';
  return `. A duplicate rule matched it with ${matches}. Set match on the record so that an existing one is adopted, or ${otherwise}. Then replay`;
}

export const unconfirmed = (what: string): WriteError => unconfirmedBy('Salesforce', what);

/** A request's errors and a record's errors name the code differently. */
export function errorCode(error: Json): string {
  return textAt(error, 'errorCode') ?? textAt(error, 'statusCode') ?? 'no code';
}

/** Undefined for an error that blames the record. */
function meaningOf(error: Json, keyField?: string): Meaning | undefined {
  const message = textAt(error, 'message') ?? '';
  switch (errorCode(error)) {
    case 'REQUEST_LIMIT_EXCEEDED':
      return /concurrent/i.test(message)
        ? { kind: 'throttled', category: 'rate_limit', retryAfterMs: CONCURRENT_WAIT_MS }
        : { kind: 'throttled', category: 'daily_limit', retryAfterMs: DAILY_WAIT_MS };
    case 'INSERT_UPDATE_DELETE_NOT_ALLOWED_DURING_MAINTENANCE':
      return { kind: 'throttled', category: 'maintenance', retryAfterMs: MAINTENANCE_WAIT_MS };
    case 'CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY':
    case 'CANNOT_EXECUTE_FLOW_TRIGGER':
      // The trigger or flow passes on the error that it met.
      return message.includes('UNABLE_TO_LOCK_ROW') ? { kind: 'transient', category: 'locked' } : undefined;
    case 'STORAGE_LIMIT_EXCEEDED':
      return { kind: 'unusable', category: 'storage_limit' };
    case 'UNABLE_TO_LOCK_ROW':
      return { kind: 'transient', category: 'locked' };
    case 'SERVER_UNAVAILABLE':
    case 'UNKNOWN_EXCEPTION':
    case 'QUERY_TIMEOUT':
    case 'REQUEST_RUNNING_TOO_LONG':
      return { kind: 'transient', category: 'server_error', mayHaveLanded: true };
    case 'DUPLICATE_VALUE': {
      // On our key, someone else created the record at the same moment, and the next upsert will find it.
      const field = duplicatedField(error);
      const isRace = field !== undefined && field === keyField?.toLowerCase();
      return isRace ? { kind: 'transient', category: 'conflict' } : undefined;
    }
    case 'INVALID_FIELD':
      // An unknown field has the same code.
      return message.startsWith('Foreign key external ID')
        ? { kind: 'transient', category: PARENT_MISSING }
        : undefined;
    default:
      return undefined;
  }
}

function reasonOf(errors: Json[]): string {
  const reasons = errors.map((error) => {
    const fields = listAt(error, 'fields').join(', ');
    return `${errorCode(error)}${fields && ` (${fields})`}: ${textAt(error, 'message') ?? 'no reason given'}`;
  });
  return reasons.join('; ').slice(0, MAX_REASON_LENGTH) || 'no reason given';
}
