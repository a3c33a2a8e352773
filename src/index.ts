/** The package's API. Everything here has to keep working in later releases. */

export { z } from 'zod';
export { Refusal } from './base/http/refusal.js';
export { type Json, textAt } from './base/values/json.js';
export {
  type Call,
  type Destination,
  defineDestination,
  type Finder,
  type Found,
  type Target,
  type WriteItem,
  type WriteResult,
} from './core/adapters/destination.js';
export { defineProvider, type InboundRequest, type Source } from './core/adapters/provider.js';
export type { ProviderEvent } from './core/adapters/provider-event.js';
export { WriteError } from './core/adapters/write-error.js';
export { hmac, requireMatch, signatureHeader } from './core/signing/signatures.js';
export { jsonBody, optionalTime, requiredText } from './providers/shared/reading.js';
export { type Hookwell, type HookwellOptions, startHookwell } from './runtime/embed.js';
