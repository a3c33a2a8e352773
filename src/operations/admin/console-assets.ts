import { fileURLToPath } from 'node:url';
import express, { Router } from 'express';
import helmet from 'helmet';

const SELF = ["'self'"];
const NONE = ["'none'"];

/** The built console, and the security headers of everything on the admin port. */
export function consoleAssets(): Router {
  const headers = helmet({
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: NONE,
        scriptSrc: SELF,
        styleSrc: SELF,
        imgSrc: SELF,
        connectSrc: SELF,
        baseUri: NONE,
        formAction: NONE,
        frameAncestors: NONE,
        requireTrustedTypesFor: ["'script'"],
      },
    },
    xFrameOptions: { action: 'deny' },
    // This port speaks plain HTTP. HSTS is the choice of whatever ends TLS in front of it.
    strictTransportSecurity: false,
  });
  return Router()
    .use(headers)
    .use('/api', (_request, response, next) => {
      response.set('Cache-Control', 'no-store');
      next();
    })
    .get('/{:file}', express.static(fileURLToPath(new URL('../console', import.meta.url))));
}
