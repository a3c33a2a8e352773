import type { Provider } from '../core/adapters/provider.js';
import { adobe } from './adobe/index.js';
import { generic } from './generic/index.js';
import { github } from './github/index.js';
import { mirakl } from './mirakl/index.js';
import { shopify } from './shopify/index.js';
import { slack } from './slack/index.js';
import { standardWebhooks } from './standard-webhooks/index.js';
import { stripe } from './stripe/index.js';
import { ucp } from './ucp/index.js';

export const PROVIDERS: Readonly<Record<string, Provider>> = {
  adobe,
  generic,
  github,
  mirakl,
  shopify,
  slack,
  'standard-webhooks': standardWebhooks,
  stripe,
  ucp,
};
