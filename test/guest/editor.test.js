// Editing at the shell's prompt. What the shell writes goes to a real terminal emulator, whose screen is the witness.
import xterm from '@xterm/xterm';
import t from 'tap';
import { Spawn } from '../../dist/api/agent.js';
import { startProcess } from '../../dist/api/process.js';
import { bootGuest, eachGuest } from '../support/guests.js';

const [UP, DOWN, RIGHT, LEFT, HOME, END] = [...'ABCDHF'].map((letter) => `\x1b[${letter}`);
const [DELETE, WORD_LEFT, RUBOUT] = ['\x1b[3~', '\x1b[1;5D', '\x7f'];
const control = (letter) => String.fromCharCode(letter.charCodeAt(0) & 0x1f);
const COLUMNS = 20;

eachGuest(t, 'cursor keys edit the line and go through the history', async (t, arch) => {
  const terminal = new xterm.Terminal({ cols: COLUMNS, rows: 24 });
  t.teardown(() => terminal.dispose());
  const lab = await bootGuest(t, { arch, console: (bytes) => terminal.write(bytes.slice()) });
  const { console } = lab.system.guest.machine;
  console.columns = COLUMNS;
  const shell = await startProcess(lab.system, ['sh'], Spawn.ON_CONSOLE);
  await lab.sleep(0.1);

  /** The rows of the screen, with a bar where the cursor is. */
  const type = async (keys) => {
    console.type(Buffer.from(keys));
    await lab.sleep(0.1);
    await new Promise((resolve) => terminal.write('', resolve));
    const { active } = terminal.buffer;
    const rows = Array.from({ length: 24 }, (_, row) => active.getLine(active.baseY + row).translateToString());
    const { cursorX: x, cursorY: y } = active;
    rows[y] = `${rows[y].slice(0, x)}|${rows[y].slice(x)}`;
    return rows.map((row) => row.trimEnd()).filter((row) => row !== '');
  };
  const afresh = (keys) => type(control('U') + control('K') + control('L') + keys);

  t.same(await afresh(`eho é${HOME}${RIGHT}c`), ['# ec|ho é']);
  t.same(await type(`${END}${LEFT}caf${DELETE}e\r`), ['# echo cafe', 'cafe', '# |']);
  t.same(await afresh(`echo two words${WORD_LEFT}${RUBOUT}${control('W')}\r`), ['# echo words', 'words', '# |']);

  t.same(await afresh(`half${UP}${UP}${UP}`), ['# echo cafe|'], 'stops at the oldest line');
  t.same(await type(`${DOWN}${DOWN}${DOWN}`), ['# half|'], 'keeps the line that was being typed');
  t.same(await type(`${UP}!\r`), ['# echo words!', 'words!', '# |']);
  t.same((await afresh('history\r')).slice(1, 3), ['    1  echo cafe', '    2  echo words']);

  t.same(await afresh('echo 0123456789abc'), ['# echo 0123456789abc', '|'], 'a line that just fills a row');
  t.same(await type(`def${HOME}: `), ['# : |echo 0123456789a', 'bcdef'], 'a line that wraps');
  t.same(await type(`${END}${RUBOUT.repeat(6)}`), ['# : echo 0123456789|']);

  t.same(await afresh('wc -l\ra\rb\r'), ['# wc -l', '|'], 'what is pasted after a command is left for it');
  t.same(await type(control('D')), ['# wc -l', '2', '# |'], 'which has the terminal in its usual mode');
  t.same(await afresh('su student\r'), ['# su student', '$ |']);
  await type(control('D'));
  await type(control('D'));
  t.equal(await shell.wait(), 0);
});
