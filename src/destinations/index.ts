import type { DestinationType } from '../core/adapters/destination.js';
import { httpDestination } from './http.js';
import { hubspot } from './hubspot/index.js';
import { salesforce } from './salesforce/index.js';
import { sqlDestination } from './sql/index.js';

export const DESTINATION_TYPES: Readonly<Record<string, DestinationType>> = {
  http: httpDestination,
  hubspot,
  salesforce,
  sql: sqlDestination,
};
