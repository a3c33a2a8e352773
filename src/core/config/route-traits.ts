/** What a route is recognised by after an edit. */
export interface RouteTraits {
  /** Its name, or else its source, purpose and events, with a number if it has a twin. */
  name: string;
  isNamed: boolean;
  /** What `name` would be if it had none. */
  unnamed: string;
  /** How many routes have the same source, purpose and events. */
  twins: number;
  source: string;
  purpose: string;
  events: string[];
  /** These three are digests. `rest` covers all but names. */
  when: string;
  key: string;
  rest: string;
  /** These two are the expressions themselves, or empty, since old keys can only be found by running them. */
  once: string;
  of: string;
  /** Its parent's record and `link`, or empty. */
  link: string;
  /** Its conversion or refund keeps its business keys. */
  isInLedger: boolean;
  /** It says `formerly: []`, which acts only in the edit that adds it. */
  isAfresh: boolean;
}
