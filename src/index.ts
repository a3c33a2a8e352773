/** The package's API. Everything here has to keep working in later releases. */

export { z } from 'zod';
export {
  type Call,
  type Destination,
  defineDestination,
  type Target,
  type WriteItem,
  type WriteResult,
} from './destinations/destination.js';
export { WriteError } from './destinations/write-error.js';
export { Refusal } from './http/refusal.js';
export { defineProvider, type InboundRequest, type ProviderEvent, type Source } from './providers/provider.js';
export { jsonBody, optionalTime, requiredText } from './providers/reading.js';
export { hmac, requireMatch, signatureHeader } from './providers/signatures.js';
export { type Hookwell, type HookwellOptions, startHookwell } from './runtime/embed.js';
export { type Json, textAt } from './values/json.js';
