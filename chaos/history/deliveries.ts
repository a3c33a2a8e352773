const REPEATED_SHARE = 0.2;
/** Most deliveries are overtaken by their neighbours, and some by anything in the run. */
const NEAR_PLACES = 60;
const STRAY_SHARE = 0.05;

/** Every event at least once, in the order of sending. */
export function makeDeliveries(random, events) {
  const placeOf = (index) =>
    random.chance(STRAY_SHARE) ? random.below(events.length) : index + random.below(NEAR_PLACES);
  return events
    .flatMap((event, index) =>
      Array.from({ length: random.chance(REPEATED_SHARE) ? 2 : 1 }, () => ({ event, place: placeOf(index) })),
    )
    .sort((a, b) => a.place - b.place)
    .map(({ event }) => event);
}

export function childrenBeforeParents(deliveries) {
  const seen = new Set();
  const early = new Set();
  for (const { id, fact } of deliveries) {
    if (fact.parent && !fact.deleted && !seen.has(fact.parent)) early.add(id);
    seen.add(fact.key);
  }
  return early.size;
}
