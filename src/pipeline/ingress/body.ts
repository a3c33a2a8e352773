import type { IncomingMessage } from 'node:http';
import { Refusal } from '../../base/http/refusal.js';

export interface BodyLimits {
  maxBytes: number;
  /** For the whole upload. */
  totalMs: number;
  /** Between two chunks. */
  idleMs: number;
}

/** Bytes that one request holds out of the memory that all requests share. */
export interface Share {
  /** Throws a `Refusal` when the memory is used up. */
  take(bytes: number): void;
  release(): void;
}

/** A share up to this size may use all of the budget. A bigger one leaves a quarter, so ordinary webhooks get through. */
const SMALL_BYTES = 256 * 1024;

/** Anyone can send a body, so the memory for bodies is capped across all connections. */
export class MemoryBudget {
  private usedBytes = 0;

  constructor(private readonly totalBytes: number) {}

  share(): Share {
    let held = 0;
    return {
      take: (bytes) => {
        const limit = held + bytes > SMALL_BYTES ? this.totalBytes * 0.75 : this.totalBytes;
        if (this.usedBytes + bytes > limit)
          throw new Refusal(503, 'overloaded', 'Too many bodies are being received at once.');
        this.usedBytes += bytes;
        held += bytes;
      },
      release: () => {
        this.usedBytes -= held;
        held = 0;
      },
    };
  }
}

export function tooLarge(maxBytes: number): Refusal {
  return new Refusal(413, 'body_too_large', `The body is larger than the limit of ${maxBytes} bytes.`);
}

export function readBody(request: IncomingMessage, limits: BodyLimits, share: Share): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > limits.maxBytes) throw tooLarge(limits.maxBytes);
    if (request.readableEnded) {
      throw new Refusal(
        503,
        'body_already_read',
        "The body was already read. Mount Hookwell's ingress before any body parser.",
      );
    }
    let chunks: Buffer[] = [];
    let size = 0;
    const stop = (): void => {
      clearTimeout(total);
      clearTimeout(idle);
      request.off('data', onData).off('end', onEnd).off('close', onClose);
      chunks = [];
    };
    const fail = (refusal: unknown): void => {
      stop();
      reject(refusal);
    };
    const onData = (chunk: Buffer): void => {
      try {
        size += chunk.length;
        if (size > limits.maxBytes) throw tooLarge(limits.maxBytes);
        share.take(chunk.length);
        chunks.push(chunk);
        idle.refresh();
      } catch (refusal) {
        fail(refusal);
      }
    };
    const onEnd = (): void => {
      resolve(Buffer.concat(chunks, size));
      stop();
    };
    const onClose = (): void =>
      fail(new Refusal(400, 'body_incomplete', 'The connection closed before the body ended.'));
    const onSlow = (): void => fail(new Refusal(408, 'body_too_slow', 'The body did not arrive in time.'));
    const total = setTimeout(onSlow, limits.totalMs);
    const idle = setTimeout(onSlow, limits.idleMs);
    request.on('data', onData).on('end', onEnd).on('close', onClose);
  });
}
