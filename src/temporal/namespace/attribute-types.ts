import type { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';

export type Attribute = (typeof SEARCH_ATTRIBUTES)[keyof typeof SEARCH_ATTRIBUTES];

const TYPES = {
  KEYWORD: { name: 'Keyword', number: 2 },
  KEYWORD_LIST: { name: 'KeywordList', number: 7 },
} as const;

/** As Temporal's command line spells it. */
export function attributeTypeName({ type }: Attribute): string {
  return TYPES[type].name;
}

/** As the API's `IndexedValueType` numbers it. */
export function attributeTypeNumber({ type }: Attribute): number {
  return TYPES[type].number;
}
