import { ELEMENTS_SHOWN, type RoutePreview } from '../../pipeline/routes/preview.js';

const ERRORS_SHOWN = 10;
const REMOVALS_SHOWN = 20;

/** Keeps the first records, errors and removals of each list. The list's own preview still counts them all. */
export function abridged(previews: RoutePreview[]): RoutePreview[] {
  let [records, errors] = [0, 0];
  return previews.flatMap((preview): RoutePreview[] => {
    if (preview.outcome === 'list') {
      [records, errors] = [0, 0];
      return [{ ...preview, removed: preview.removed.slice(0, REMOVALS_SHOWN) }];
    }
    if (preview.element === undefined) return [preview];
    const isShown =
      preview.outcome === 'error' ? ++errors <= ERRORS_SHOWN : 'fields' in preview && ++records <= ELEMENTS_SHOWN;
    return isShown ? [preview] : [];
  });
}
