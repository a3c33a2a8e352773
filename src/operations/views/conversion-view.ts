import type { Conversion } from '../../pipeline/conversions/ledger.js';

/** A conversion as the admin API shows it. */
export type ConversionView = Conversion['data'] & {
  conversion: string;
  programme: string;
  event: string;
  status: Conversion['status'];
  assessed_at: string;
};

export function conversionView({ key, programme, event, status, created_at, data }: Conversion): ConversionView {
  return { conversion: key, programme, event, status, assessed_at: new Date(created_at).toISOString(), ...data };
}
