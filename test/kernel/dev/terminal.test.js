// The terminal, as somebody typing at the console meets it.
import t from 'tap';
import { Spawn } from '../../../dist/api/agent.js';
import { startProcess } from '../../../dist/api/process.js';
import { bootGuest, eachGuest } from '../../support/guests.js';

const SIGINT = 2;
const SIGQUIT = 3;

/** `type` sends keys, lets the guest answer, and returns what appeared on the screen. */
async function atConsole(t, arch) {
  let screen = '';
  const show = (bytes) => {
    screen += Buffer.from(bytes).toString();
  };
  const lab = await bootGuest(t, { arch, console: show });
  return {
    lab,
    async start(...words) {
      const program = await startProcess(lab.system, words, Spawn.ON_CONSOLE);
      await lab.sleep(0.03);
      return program;
    },
    async type(keys) {
      screen = '';
      lab.system.guest.machine.console.type(Buffer.from(keys));
      await lab.sleep(0.03);
      return screen;
    },
  };
}

eachGuest(t, 'a line is edited before a program sees it', async (t, arch) => {
  const { start, type } = await atConsole(t, arch);
  const cat = await start('cat');
  const rubOut = (columns) => '\b \b'.repeat(columns);

  t.equal(await type('helo'), 'helo', 'only the echo, so far');
  t.equal(await type('\x7flo\r'), `${rubOut(1)}lo\r\nhello\r\n`, 'erase');
  t.equal(await type('one two  \x17three\r'), `one two  ${rubOut(5)}three\r\none three\r\n`, 'Ctrl-W');
  t.equal(await type('no\x15\x7fyes\r'), `no${rubOut(2)}yes\r\nyes\r\n`, 'Ctrl-U, and nothing left to erase');
  t.equal(await type('é\x7f\x01\x7fe\r'), `é${rubOut(1)}^A${rubOut(2)}e\r\ne\r\n`, 'characters of other widths');
  t.equal(await type('part\x04'), 'partpart', 'Ctrl-D sends a part of a line');
  await type('\x04');
  t.equal(await cat.wait(), 0, 'and on an empty line it ends the input');
});

eachGuest(t, 'a paste larger than the buffer loses nothing', async (t, arch) => {
  const { lab, start, type } = await atConsole(t, arch);
  const text = Array.from({ length: 2000 }, (_, i) => `line ${i}\n`).join('');
  const reader = await start('sh', '-c', 'sleep 1; cat > /tmp/pasted');
  await type(`${text}\x04`);
  await reader.wait();
  t.equal(Buffer.from(await lab.readFile('/tmp/pasted')).toString(), text);
});

eachGuest(t, 'keys end an endless loop', async (t, arch) => {
  const { start, type } = await atConsole(t, arch);
  const computing = await start('fib', '90');
  t.equal(await type('\x03'), '^C');
  t.equal(await computing.wait(), 128 + SIGINT);

  const copying = await start('dd', 'if=/dev/zero', 'of=/dev/null', 'bs=65536');
  t.equal(await type('\x1c'), '^\\');
  t.equal(await copying.wait(), 128 + SIGQUIT);
});
