import { defineSearchAttributeKey } from '@temporalio/common';

/** Imported by workflow code, so nothing here may touch Node. */
export const SEARCH_ATTRIBUTES = {
  source: defineSearchAttributeKey('HookwellSource', 'KEYWORD'),
  type: defineSearchAttributeKey('HookwellType', 'KEYWORD'),
  status: defineSearchAttributeKey('HookwellStatus', 'KEYWORD'),
  errorCategory: defineSearchAttributeKey('HookwellErrorCategory', 'KEYWORD'),
  record: defineSearchAttributeKey('HookwellRecord', 'KEYWORD_LIST'),
} as const;
