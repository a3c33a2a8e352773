/** Gives callers in this process their turn in order of arrival. */
export class Mutex {
  private held = false;
  private readonly waiting = new Set<() => void>();

  get idle(): boolean {
    return !this.held;
  }

  async acquire(timeoutMs: number): Promise<void> {
    if (!this.held) {
      this.held = true;
      return;
    }
    await new Promise<void>((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiting.delete(wake);
        reject(Object.assign(new Error(`The database stayed locked for ${timeoutMs} ms`), { code: 'ETIMEDOUT' }));
      }, timeoutMs);
      const wake = () => {
        clearTimeout(timer);
        resolve();
      };
      this.waiting.add(wake);
    });
  }

  release(): void {
    const [next] = this.waiting;
    this.held = next !== undefined;
    if (!next) return;
    this.waiting.delete(next);
    next();
  }
}
