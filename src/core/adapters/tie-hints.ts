/** What a provider knows about the order of events that have the same version and time. */
export interface TieHints {
  /** Creation is below 0 and deletion above. */
  phase: number;
  /** How far the object has come along statuses that only move one way. */
  stage: number;
  /** Digests of the object's attributes after the event. A null attribute is left out. */
  after: Record<string, string>;
  /** Digests of what the changed attributes were before it. Null is the empty string. */
  before?: Record<string, string>;
}
