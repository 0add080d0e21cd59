/** All that a `dtrace` command can touch. One that runs in the guest gets the guest's files and no others. */
import type { ByteString } from '../../dtrace/consumer/index.js';
import type { Agent } from '../agent.js';
import { Open } from '../agent.js';

/** The compiler has a lower limit, and a better message. This one is for the likes of /dev/zero. */
export const LARGEST_FILE = 16 * 2 ** 20;

export interface Output {
  write(bytes: ByteString): void | Promise<void>;
  /** Empties it, if it is a file. */
  truncate?(): void | Promise<void>;
  close?(): void | Promise<void>;
}

/** Whatever fails throws a RequestError, with a reason such as "No such file or directory". */
export interface Surroundings {
  readonly stdout: Output;
  readonly stderr: Output;
  readFile(path: string, limit: number): Uint8Array | Promise<Uint8Array>;
  /** As in dtrace(1), output is added to what a file has. */
  append(path: string): Output | Promise<Output>;
  /** The names in a folder. */
  list?(path: string): string[] | Promise<string[]>;
}

/** The guest's files, and the agent's own standard streams. */
export function guestSurroundings(agent: Agent): Surroundings {
  const output = (descriptor: number): Output => ({
    write: (bytes) => agent.write(descriptor, bytes),
    truncate: () => agent.truncate(descriptor),
  });
  return {
    stdout: output(1),
    stderr: output(2),
    readFile: (path, limit) => agent.readFile(path, limit),
    list: (path) => agent.list(path),
    async append(path) {
      const descriptor = await agent.open(path, Open.APPEND);
      // This way works with the agent of any image.
      const truncate = async () => agent.close(await agent.open(path, Open.CREATE));
      return { ...output(descriptor), truncate, close: () => agent.close(descriptor) };
    },
  };
}
