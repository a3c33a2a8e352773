import type { LiveConfig } from '../../config/live.js';
import type { Source } from '../../core/adapters/provider.js';
import type { EventHeader } from '../../core/events/envelope.js';
import type { RouteOutcome } from '../../core/events/outcome.js';
import type { RecordRef } from '../../core/events/report.js';
import type { Progress } from '../../core/events/step.js';
import type { Scope } from '../../core/mapping/scope.js';
import type { Change, ParentLink } from '../../core/records/state.js';
import type { Store } from '../../store/store.js';
import type { EventBody } from '../bodies/event-body.js';
import type { Eraser } from '../privacy/eraser.js';
import type { Intake } from '../runs/intake.js';
import type { EventRuns } from '../runs/runs.js';
import type { Writer } from '../writer/writer.js';
import type { Reading } from './reading.js';

export interface RouteContext {
  config: LiveConfig;
  store: Store;
  intake: Intake;
  runs: EventRuns;
  writers: ReadonlyMap<string, Writer>;
  eraser: Eraser;
  source: Source;
  event: EventHeader;
  body: EventBody;
  progress: Progress;
  onFollowUp(): void;
}

/** One pass of one event down one route. The optional members are what each step leaves for the later ones. */
export interface Pass extends RouteContext {
  scope: Scope;
  /** Those of all the event's routes, in the config's order. */
  scopes: Scope[];
  reading: Reading;
  /** The record that the route is about. */
  record?: RecordRef;
  links?: ParentLink[];
  change?: Change;
  /** For an element of a list: what the lists say of it. */
  membership?: Change[];
  /** Shared by the elements of a list. */
  holdUps?: Map<string, Promise<RouteOutcome | undefined>>;
  /** Claimed, and settled by the outcome of the write. */
  businessKey?: string;
  /** A step has changed something, so the route is applied even if its write turns out to be stale. */
  hasEffect?: boolean;
  /** Shown on the event if the route is applied. */
  warning?: string;
}

/** Gives an outcome to end the route there, or nothing to go on. A step does nothing on a route without its key. */
export type RouteStep = (pass: Pass) => Promise<RouteOutcome | undefined>;
