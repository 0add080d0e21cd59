/** A static site's machine, in a worker: what server/machine-process.ts is to the server. */
import { Outbox } from '../../machine/outbox.js';
import { Workbench } from '../../machine/workbench.js';
import type { Request } from '../../protocol.js';
import type { WorkerOrders } from '../parcel.js';
import { mount } from './node.js';

declare const self: {
  postMessage(json: string): void;
  addEventListener(type: 'message', listener: (event: { data: WorkerOrders | Request }) => void): void;
  addEventListener(type: 'unhandledrejection', listener: (event: { reason: unknown }) => void): void;
  reportError(error: unknown): void;
};

let workbench: Workbench | undefined;

self.addEventListener('message', ({ data }) => {
  if ('setup' in data) {
    mount(data);
    workbench = new Workbench(data.setup, new Outbox(data.limits, (json) => self.postMessage(json)), data.limits);
  } else {
    workbench?.handle(data);
  }
});
// As in Node, that ends the machine: the page hears only of errors.
self.addEventListener('unhandledrejection', ({ reason }) => self.reportError(reason));
