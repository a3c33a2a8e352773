/** Digits after the decimal point for an upper-case currency code. */
export type MinorDigits = (currency: string) => number;

export function minorDigitsTable(codesByDigits: Record<number, string>): MinorDigits {
  const table = new Map(
    Object.entries(codesByDigits).flatMap(([digits, codes]) => codes.split(' ').map((code) => [code, Number(digits)])),
  );
  return (currency) => table.get(currency) ?? 2;
}

/** ISO 4217. `Intl` is no substitute: it follows cash usage, and gives the Iraqi dinar no decimals. */
export const isoMinorDigits: MinorDigits = minorDigitsTable({
  0: 'BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF',
  3: 'BHD IQD JOD KWD LYD OMR TND',
  4: 'CLF UYW',
});

/** A whole number given as a number or as a string of digits. */
export function parseWholeNumber(value: unknown): bigint | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : undefined;
  return typeof value === 'string' && /^-?\d{1,40}$/.test(value) ? BigInt(value) : undefined;
}

export function parseCurrency(value: unknown): string | undefined {
  return typeof value === 'string' && /^[a-z]{3}$/i.test(value) ? value.toUpperCase() : undefined;
}

export function formatMinorUnits(minor: bigint, digits: number): string {
  const text = String(minor < 0n ? -minor : minor).padStart(digits + 1, '0');
  const amount = digits === 0 ? text : `${text.slice(0, -digits)}.${text.slice(-digits)}`;
  return minor < 0n ? `-${amount}` : amount;
}

/** For people, as in `129.99 EUR`. */
export function formatMoney(minor: number, currency: string): string {
  return `${formatMinorUnits(BigInt(minor), isoMinorDigits(currency))} ${currency}`;
}
