/** To a machine in this browser, on a static site. Each boot is a new worker, made from what was fetched at the start. */
import type { Request } from '../protocol.js';
import type { Label, WorkerOrders } from '../site/parcel.js';
import type { Receiver, Transport } from './connection.js';

declare const trustedTypes: { createPolicy<Rules>(name: string, rules: Rules): Rules } | undefined;

export class WorkerTransport implements Transport {
  private orders: WorkerOrders | undefined;
  private script = '';
  private worker: Worker | undefined;

  constructor(private readonly receiver: Receiver) {
    this.load().catch(({ message }) => receiver.lose(`The machine could not be loaded: ${message}`, true));
  }

  send(request: Request): void {
    const { orders, receiver } = this;
    if (request.type !== 'boot' || !orders) {
      this.worker?.postMessage(request);
      return;
    }
    const { type: _, ...choice } = request;
    if (this.worker) Object.assign(this.worker, { onmessage: null, onerror: null }).terminate();
    const worker = new Worker(this.script);
    this.worker = worker;
    worker.onmessage = ({ data }) => receiver.receive(JSON.parse(data));
    worker.onerror = ({ message }) => {
      worker.terminate();
      receiver.receive({ type: 'stopped', reason: `the machine was shut down: ${message}`, backtrace: [] });
    };
    worker.postMessage({ ...orders, setup: { ...orders.setup, boot: { ...orders.setup.boot, ...choice } } });
  }

  private async load(): Promise<void> {
    const { ok, status, body } = await fetch('machine.bin');
    if (!ok || !body) throw new Error(`the host answered ${status} for machine.bin`);
    const parcel = new Uint8Array(await new Response(body.pipeThrough(new DecompressionStream('gzip'))).arrayBuffer());
    const start = parcel.indexOf('\n'.charCodeAt(0)) + 1;
    const label: Label = JSON.parse(new TextDecoder().decode(parcel.subarray(0, start)));
    const contents = new Blob([parcel.subarray(start)]);
    this.orders = { ...label, contents };

    // These two are the only scripts that the page ever names.
    const rules = { createScriptURL: (address: string) => address };
    const policy = typeof trustedTypes === 'undefined' ? rules : trustedTypes.createPolicy('dtlab', rules);
    this.script = policy.createScriptURL(
      URL.createObjectURL(contents.slice(...label.files['/worker.js'], 'text/javascript')),
    );
    this.receiver.receive(label.welcome);
    // With it even a reload needs no network. Browsers allow it only over HTTPS, and on localhost.
    navigator.serviceWorker?.register(policy.createScriptURL('offline.js')).catch(() => {});
  }
}
