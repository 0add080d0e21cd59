/** Files that a student brings. They arrive in pieces, and the guest's own `init` writes each when it is whole. */
import { Open, Spawn } from '../../api/agent.js';
import { inContext, isExpected, RequestError } from '../../api/errors.js';
import { checkProgram } from '../../api/images.js';
import { startProcess } from '../../api/process.js';
import { bytesOf } from '../../api/results.js';
import type { System } from '../../api/system.js';
import type { Question } from '../protocol.js';

export class Uploads {
  private name = '';
  private received = '';

  constructor(private readonly limit: number) {}

  /** Gives what to tell the student, or nothing if there is more to come. */
  async take(system: System, { name, size, offset, data }: Question & { about: 'upload' }): Promise<string> {
    if (size > this.limit) throw new RequestError(`${name} is larger than the limit of ${this.limit / 2 ** 20} MiB`);
    if (!/^[^/\0]+$/.test(name)) throw new RequestError(`"${name}" cannot be the name of a file`);
    if (offset === 0) [this.name, this.received] = [name, ''];
    const piece = atob(data);
    if (name !== this.name || offset !== this.received.length || offset + piece.length > size) {
      throw new RequestError(`part of ${name} was lost; upload it again`);
    }
    this.received += piece;
    if (this.received.length < size) return '';

    const contents = this.received;
    this.received = '';
    const path = await inContext(`cannot write /${name}`, () => write(system, `/${name}`, contents));
    if (!contents.startsWith('\x7fELF') && !contents.startsWith('#!')) return `${path} is in your machine.`;
    await (await startProcess(system, ['chmod', '755', path], Spawn.NO_INPUT)).wait();
    try {
      checkProgram(bytesOf(contents), system.guest.cpu.architecture, path);
      return `${path} is in your machine. To trace it, put that in the -c field.`;
    } catch (error) {
      if (!isExpected(error)) throw error;
      return `It is in your machine, but cannot run there: ${error.message}.`;
    }
  }
}

/** A file that is there already is never replaced: the new one gets a number. Gives the path that it has. */
async function write({ init }: System, wanted: string, contents: string): Promise<string> {
  const exists = (path: string) =>
    init.open(path, Open.READ).then(
      (descriptor) => init.close(descriptor).then(() => true),
      () => false,
    );
  let path = wanted;
  for (let number = 2; await exists(path); number++) path = wanted.replace(/(?<=..)\.[^.]*$|$/, `-${number}$&`);
  const descriptor = await init.open(path, Open.CREATE);
  try {
    await init.write(descriptor, contents);
  } finally {
    await init.close(descriptor);
  }
  return path;
}
