import type { WriteError } from '../adapters/write-error.js';
import type { DestinationConfig } from '../config/config.js';
import { PARENT_MISSING } from '../events/report.js';

/**
 * What all workers share about one destination: pause, circuit, rate budget and concurrency. A stored format.
 * These functions change the gate in place, and are called under the destination's lock.
 */
export interface Gate {
  pausedAtMs?: number;
  open?: { sinceMs: number; reason: string; probeAtMs: number };
  /** Failed in a row, counted by call and by event. */
  failedCalls: number;
  failedEvents: number;
  /** When the destination last answered a write. */
  okAtMs?: number;
  throttledUntilMs: number;
  /** The category of the reply that asked for that wait. */
  throttledFor?: string;
  /** Finished calls that still count against the budget: the time at which they stop counting, and how many. */
  spent: Record<string, number>;
  /** Writes under way, by lease. One that is calling counts against the budget too. */
  slots: Record<string, { untilMs: number; calling: boolean }>;
}

export type GatePolicy = Pick<DestinationConfig, 'rateLimit' | 'concurrency' | 'circuit'>;

export type Admission = { kind: 'go' } | { kind: 'wait'; ms: number } | { kind: 'blocked'; reason: string };

/** A longer wait is not spent in memory: the event's workflow sleeps until it is woken. */
const MAX_WAIT_MS = 15_000;
const POLL_MS = 50;
/** Finished calls are rounded up into this many groups a window, which bounds the gate's size. */
const BUDGET_STEPS = 50;

export function newGate(): Gate {
  return { failedCalls: 0, failedEvents: 0, throttledUntilMs: 0, spent: {}, slots: {} };
}

/** Why events cannot be written now or soon, if they cannot. */
export function obstacle(gate: Gate, policy: GatePolicy, nowMs: number): string | undefined {
  if (gate.pausedAtMs !== undefined) return 'is paused';
  if (gate.open && nowMs < gate.open.probeAtMs) return `has an open circuit (${gate.open.reason})`;
  if (gate.throttledUntilMs - nowMs > MAX_WAIT_MS && (gate.throttledFor ?? 'rate_limit') !== 'rate_limit')
    return `has asked for a pause (${gate.throttledFor})`;
  return budgetWaitMs(gate, policy, nowMs) > MAX_WAIT_MS ? 'is at its rate limit' : undefined;
}

/** Takes a slot and the budget for its first call. While the circuit is open, the one that is let in is the probe. */
export function admit(gate: Gate, policy: GatePolicy, leaseId: string, nowMs: number, untilMs: number): Admission {
  for (const [id, slot] of Object.entries(gate.slots)) if (slot.untilMs <= nowMs) leave(gate, policy, id, slot.untilMs);
  const reason = obstacle(gate, policy, nowMs);
  if (reason !== undefined) return { kind: 'blocked', reason };
  const full = Object.keys(gate.slots).length >= policy.concurrency;
  const ms = Math.max(budgetWaitMs(gate, policy, nowMs), full ? POLL_MS : 0);
  if (ms > 0) return { kind: 'wait', ms };
  if (gate.open) gate.open.probeAtMs = nowMs + policy.circuit.probeEveryMs;
  gate.slots[leaseId] = { untilMs, calling: true };
  return { kind: 'go' };
}

/** Takes the budget for a further call of one write. Returns 0, or how long to wait before asking again. */
export function nextCall(gate: Gate, policy: GatePolicy, leaseId: string, nowMs: number, untilMs: number): number {
  leave(gate, policy, leaseId, nowMs);
  const waitMs = budgetWaitMs(gate, policy, nowMs);
  gate.slots[leaseId] = { untilMs, calling: waitMs === 0 };
  return waitMs;
}

/** A call counts until a whole window after it ended, because the destination may have counted it at any time till then. */
export function leave(gate: Gate, { rateLimit }: GatePolicy, leaseId: string, nowMs: number): void {
  if (rateLimit && gate.slots[leaseId]?.calling) {
    const stepMs = Math.ceil(rateLimit.perMs / BUDGET_STEPS);
    const freeAt = Math.ceil((nowMs + rateLimit.perMs) / stepMs) * stepMs;
    gate.spent[freeAt] = (gate.spent[freeAt] ?? 0) + 1;
  }
  delete gate.slots[leaseId];
  for (const freeAt of Object.keys(gate.spent)) if (Number(freeAt) <= nowMs) delete gate.spent[freeAt];
}

export function budgetUsed(gate: Gate, nowMs: number): number {
  const calling = Object.values(gate.slots).filter((slot) => slot.calling && slot.untilMs > nowMs).length;
  return Object.entries(gate.spent).reduce(
    (sum, [freeAt, calls]) => sum + (Number(freeAt) > nowMs ? calls : 0),
    calling,
  );
}

function budgetWaitMs(gate: Gate, { rateLimit }: GatePolicy, nowMs: number): number {
  const throttledMs = Math.max(gate.throttledUntilMs - nowMs, 0);
  if (!rateLimit || budgetUsed(gate, nowMs) < rateLimit.requests) return throttledMs;
  const times = Object.keys(gate.spent).map(Number);
  const freeAt = Math.min(...times.filter((time) => time > nowMs), nowMs + rateLimit.perMs);
  return Math.max(freeAt - nowMs, throttledMs);
}

export interface WriteReport {
  /** One for each item; undefined where it was written. */
  errors: (WriteError | undefined)[];
  events: number;
  /** One of the events would become a dead letter if this failure counted against it. */
  lastAttempt: boolean;
  /** The destination took the write that was made to test it. */
  isUp?: boolean;
  /** The record is known to fail, so this says nothing about the destination. */
  isExpected?: boolean;
}

/** Whether one more failed call would leave the circuit open. */
export function wouldOpen(gate: Gate, { circuit }: GatePolicy, write: WriteReport): boolean {
  // Batching can carry many events through all their attempts in fewer calls than it takes to open the circuit.
  const failures = Math.max(gate.failedCalls + 1, write.lastAttempt ? gate.failedEvents + write.events : 0);
  return gate.open !== undefined || failures >= circuit.failures;
}

export function recordOutcome(gate: Gate, policy: GatePolicy, write: WriteReport, nowMs: number): void {
  const { circuit } = policy;
  const open = ({ details: { category, httpStatus } }: WriteError): void => {
    const reason = httpStatus === undefined ? category : `${category}, HTTP ${httpStatus}`;
    gate.open = { sinceMs: gate.open?.sinceMs ?? nowMs, reason, probeAtMs: nowMs + circuit.probeEveryMs };
  };
  const [throttled, unusable, transient] = ['throttled', 'unusable', 'transient'].map((kind) =>
    write.errors.find((error) => error?.kind === kind),
  );
  if (throttled) {
    // "Retry-After: 0" must not become a busy loop.
    const waitMs = Math.max(throttled.details.retryAfterMs ?? 0, 5 * POLL_MS);
    gate.throttledUntilMs = Math.max(gate.throttledUntilMs, nowMs + waitMs);
    gate.throttledFor = throttled.details.category;
  }
  if (unusable) {
    open(unusable);
  } else if (write.isUp || write.errors.some(isAnswer)) {
    closeCircuit(gate);
    gate.okAtMs = nowMs;
  } else if (transient && !write.isExpected) {
    if (wouldOpen(gate, policy, write)) open(transient);
    gate.failedCalls += 1;
    gate.failedEvents += write.events;
  }
}

/** The destination took the item or objects to it, so it is up. */
export const isAnswer = (error: WriteError | undefined): boolean =>
  error === undefined || error.kind === 'refused' || error.details.category === PARENT_MISSING;

export function closeCircuit(gate: Gate): void {
  gate.open = undefined;
  gate.failedCalls = 0;
  gate.failedEvents = 0;
}
