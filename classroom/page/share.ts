/** Share links. All is in the fragment, which no server is sent, and a link only ever fills the editor. */
import type { Bench } from './bench.js';
import { showDialog } from './dialog.js';
import { byId, element } from './dom.js';
import { type MachineControls, machineOptions } from './machine.js';
import { notify } from './notice.js';
import { home, isSite } from './storage.js';

export function setUpSharing(bench: Bench, machine: MachineControls): void {
  byId('share').addEventListener('click', () => void offerLink(bench, machine));
  const open = () => {
    const fields = new URLSearchParams(location.hash.slice(1));
    const script = fields.get('script');
    if (script === null) return;
    history.replaceState(null, '', location.pathname);
    const fresh = fields.has('fresh');
    const own = fields.get('options') ?? '';
    // Where the sender's machine was not like this one, the script gets a fresh one that is.
    const theirs = fields.get('machine') ?? '';
    const ours = machineOptions(machine.choice, fresh);
    const options = theirs === ours ? own : `${theirs} ${own}`.trim();
    const exercise = fields.get('exercise') ?? undefined;
    bench.load({ script, command: fields.get('c') ?? '', options, fresh: fresh || theirs !== ours, exercise });
    notify('This script came from a link. Read it, and press Run when you are ready.');
  };
  addEventListener('hashchange', open);
  machine.onFirstChoice(open);
}

async function offerLink(bench: Bench, machine: MachineControls): Promise<void> {
  const { script, command: c, options, fresh, exercise } = bench.draft;
  const fields = { script, c, options, machine: machineOptions(machine.choice, fresh), fresh: fresh && '1', exercise };
  const link = new URL(isSite ? './' : 'share.html', home);
  link.hash = String(
    new URLSearchParams(
      Object.entries(fields).flatMap(([name, value]) => (value || name === 'script' ? [[name, value || '']] : [])),
    ),
  );

  const field = Object.assign(element('input', ''), { value: link.href, readOnly: true, ariaLabel: 'Link' });
  field.addEventListener('focus', () => field.select());
  const holds = `It holds the script and its settings${isSite ? '' : ", but not the classroom's key"}, and runs nothing by itself.`;
  // A page that came over plain HTTP has no clipboard.
  const copying = await showDialog(
    'Share this script',
    [element('p', '', holds), field],
    navigator.clipboard && 'Copy',
    'Close',
  );
  if (copying)
    await navigator.clipboard.writeText(link.href).catch(() => notify('The browser did not let the link be copied.'));
}
