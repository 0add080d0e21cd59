/** The guest's console. */
import { FitAddon } from '@xterm/addon-fit';
import { Terminal } from '@xterm/xterm';
import type { Connection } from './connection.js';
import { byId } from './dom.js';
import type { MachineControls } from './machine.js';
import { onTabClick } from './tabs.js';

/** Keys are sent in batches, since a guest can make the terminal answer it as often as it likes. */
const KEY_DELAY = 10;
const MOST_KEYS = 8192;
/** RIS, which unlike `reset()` takes its turn after what has been written already. */
const FULL_RESET = '\x1bc';

export function setUpTerminal(connection: Connection, machine: MachineControls): void {
  const holder = byId('terminal');
  const terminal = new Terminal({
    scrollback: 2000,
    lineHeight: 1.2,
    theme: { background: '#14181f', foreground: '#e6e9ef', cursor: '#8fb8ff' },
    // An escape sequence can ask for a link, and text from the guest must stay text.
    linkHandler: { activate: () => {} },
  });
  const fit = new FitAddon();
  terminal.loadAddon(fit);
  // The guest's shell has no use for Tab, and the keyboard needs a way out.
  terminal.attachCustomKeyEventHandler(({ key }) => key !== 'Tab');

  const sendSize = () => connection.send({ type: 'resize', rows: terminal.rows, columns: terminal.cols });
  const layOut = () => {
    if (holder.clientWidth === 0) return;
    const { fontFamily, fontSize } = getComputedStyle(holder);
    Object.assign(terminal.options, { fontFamily, fontSize: Math.round(Number.parseFloat(fontSize)) });
    if (!terminal.element) terminal.open(holder);
    fit.fit();
  };
  new ResizeObserver(layOut).observe(holder);
  terminal.onResize(sendSize);
  machine.onBoot(() => {
    terminal.write(FULL_RESET);
    sendSize();
  });
  onTabClick('console', () => {
    layOut();
    terminal.focus();
  });

  let keys = '';
  const sendKeys = () => {
    connection.send({ type: 'keys', text: keys });
    keys = '';
  };
  terminal.onKey(() => machine.noteUse());
  holder.addEventListener('paste', () => machine.noteUse(), { capture: true });
  terminal.onData((text) => {
    if (keys === '') setTimeout(sendKeys, KEY_DELAY);
    keys = (keys + text).slice(0, MOST_KEYS);
  });
  connection.on('console', ({ text }) => terminal.write(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
}
