import { defineProvider } from '../../core/adapters/provider.js';
import { commerceWebhooks } from './commerce-webhooks.js';
import { ioEvents } from './io-events.js';
import { options } from './options.js';

export const adobe = defineProvider({
  options,
  open: (source) => (source.mode === 'events' ? ioEvents(source) : commerceWebhooks(source)),
});
