import { defineProvider } from '../../core/adapters/provider.js';
import { readEvent } from './event.js';
import { genericImporter } from './importer.js';
import { genericLister } from './lister.js';
import { options, schemeOf } from './options.js';
import { sign } from './sign.js';
import { verify } from './signature.js';

export const generic = defineProvider({
  options,
  listerNeeds: 'baseUrl and list',
  open(given) {
    const scheme = schemeOf(given);
    const { list, baseUrl, apiKey } = given;
    const lister = list && baseUrl ? genericLister(scheme, list, { baseUrl, apiKey }) : undefined;
    return {
      verify: (request) => verify(scheme, given.secrets, request),
      read: (request) => [readEvent(scheme, request)],
      sign: (draft) => sign(scheme, given.secrets[0] ?? '', draft),
      lister,
      importer: lister && genericImporter(lister),
    };
  },
});
