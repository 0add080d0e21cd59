/** A command's output and messages: gathered into large writes, kept in order, and sent where `-o` and freopen() say. */
import { type ByteString, encodeText } from '../../dtrace/consumer/index.js';
import type { Output, Surroundings } from './surroundings.js';

const BATCH = 32 * 1024;

export class Printer {
  private pending: ByteString = '';
  /** Where output goes unless freopen() has sent it elsewhere. */
  private first: Output;
  private current: Output;

  constructor(private readonly surroundings: Surroundings) {
    this.first = surroundings.stdout;
    this.current = this.first;
  }

  /** Returns whether it is time to `flush`. */
  print(bytes: ByteString): boolean {
    this.pending += bytes;
    return this.pending.length >= BATCH;
  }

  async flush(): Promise<void> {
    const bytes = this.pending;
    this.pending = '';
    if (bytes !== '') await this.current.write(bytes);
  }

  async printError(bytes: ByteString): Promise<void> {
    await this.flush();
    await this.surroundings.stderr.write(bytes);
  }

  message(text: string): Promise<void> {
    return this.printError(`dtrace: ${encodeText(text)}\n`);
  }

  /** For `-o`. */
  async sendTo(path: string): Promise<void> {
    this.first = await this.surroundings.append(path);
    this.current = this.first;
  }

  /** For freopen(). The empty path means the first destination again. */
  async reopen(path: string): Promise<void> {
    await this.flush();
    const previous = this.current;
    this.current = path === '' ? this.first : await this.surroundings.append(path);
    if (previous !== this.first) await previous.close?.();
  }

  /** For ftruncate(). As in dtrace(1), it does nothing to a terminal or a pipe. */
  async truncate(): Promise<void> {
    await this.flush();
    await this.current.truncate?.();
  }

  async close(): Promise<void> {
    await this.reopen('');
    await this.first.close?.();
  }
}
