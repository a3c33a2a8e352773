const MEBIBYTE = 1024 * 1024;
const DEFAULT_BODY_BYTES = 25 * MEBIBYTE;

export interface BigBodyLimits {
  bytes: number;
  /** A parsed value takes up to a few hundred bytes, however short its text. */
  values: number;
  /** For each thread. Node's `--max-old-space-size` takes its place when given. */
  heapMb: number;
  expressionMs: number;
  /** For verifying, parsing or taking tie hints. */
  readingMs: number;
}

/** The limits grow with `limits.bodyBytes`, and never fall below those of its default. */
export function limitsFor(maxBodyBytes: number): BigBodyLimits {
  const scale = Math.max(1, maxBodyBytes / DEFAULT_BODY_BYTES);
  return {
    bytes: Math.round(scale * DEFAULT_BODY_BYTES),
    values: Math.round(scale * 2_000_000),
    heapMb: Math.round(scale * 512),
    expressionMs: Math.round(scale * 5000),
    readingMs: Math.round(scale * 60_000),
  };
}

export const overValues = ({ values }: BigBodyLimits): string => `over ${values.toLocaleString('en')} JSON values`;
