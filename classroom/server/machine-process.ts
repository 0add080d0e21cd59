/** The program that a Supervisor starts. It runs one machine, until it is killed or the server has gone. */
import { Outbox } from '../machine/outbox.js';
import { Workbench } from '../machine/workbench.js';
import type { Request } from '../protocol.js';
import type { Orders, Report } from './supervisor.js';

/** In milliseconds. */
const HEARTBEAT = 500;

function report(what: Report): void {
  // It fails only when the server has gone, and that ends this process too.
  process.send?.(what, () => {});
}

process.on('disconnect', () => process.exit());
setInterval(() => report(process.memoryUsage.rss()), HEARTBEAT);

process.once('message', ({ setup, limits }: Orders) => {
  const workbench = new Workbench(setup, new Outbox(limits, report), limits);
  process.on('message', (request: Request) => workbench.handle(request));
});
