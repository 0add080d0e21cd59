// The page in a real browser, against `dtlab serve` as a teacher starts it.

import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import {
  download,
  editorOf,
  forwardPort,
  launchChromium,
  newStudent,
  openLesson,
  openTab,
  press,
  runOnPage,
  see,
  WITH_CHROMIUM,
} from '../support/browser.js';
import { COURSE, long, serve } from '../support/classroom.js';
import { GUESTS, ROOT, scratchFolder } from '../support/guests.js';

const BAD_LOAD = 'fbt::sys_write:entry /pid == $target/ { trace(*(int *)8); }';

const finished = (page) => see(page, '#trace-state', 'Finished');
const runExample = (page, hasText) =>
  page.locator('.example', { hasText }).first().getByRole('button', { name: 'Run' }).click();
const guestOf = (page) => page.getByRole('combobox', { name: 'Guest' });
const switchOf = (page, name) => page.getByRole('switch', { name });

async function typeInConsole(page, line, answer) {
  await openTab(page, 'Console');
  await page.keyboard.type(`${line}\n`);
  await see(page, '.xterm-rows div', answer);
}

/** Presses a key until the step's words match. Returns whether they ever did. */
async function stepTo(page, key, pattern) {
  for (let presses = 0; presses < 40; presses++) {
    if (pattern.test(await page.textContent('#narration'))) return true;
    await page.keyboard.press(key);
  }
  return false;
}

t.test('the classroom', WITH_CHROMIUM, async (t) => {
  const { address } = await serve(t);
  const browser = await launchChromium(t);
  const visit = async (t, options) => {
    const { open, problems } = await newStudent(t, browser, options);
    return Object.assign(await open(address), { problems });
  };

  await t.test('each guest: a histogram, a faulting load step by step, and the panic without the flag', async (t) => {
    const page = await visit(t);
    for (const arch of GUESTS) {
      if (arch !== (await guestOf(page).inputValue())) await guestOf(page).selectOption(arch);
      await typeInConsole(page, 'uname -m', new RegExp(`^(# )?${arch}\\s*$`));
      await openTab(page, 'Lessons');

      const reads = 'syscall::read:return /pid == $target/ { @ = quantize(arg0); }';
      await runOnPage(page, reads, 'dd if=/dev/zero of=/dev/null bs=100 count=50');
      await see(page, '.histogram .number', /^50$/);
      t.same(await page.locator('.histogram tbody td:not(.track)').allTextContents(), [
        '32',
        '0',
        '64',
        '50',
        '128',
        '0',
      ]);
      t.ok((await page.locator('.histogram .fill').boundingBox()).width > 300, 'its bar is drawn');

      await runOnPage(page, BAD_LOAD, 'echo alive');
      await see(page, '#output', 'invalid address (0x8)');
      await page.getByRole('button', { name: 'Step through a firing of fbt' }).click();
      t.match(await page.textContent('#listing .current'), arch === 'x86_64' ? /push.*int3/ : /save.*ta 0x38/);
      t.ok(await stepTo(page, 'ArrowRight', /Interrupts are masked/));
      t.match(await page.textContent('#cpu .changed'), /masked, (IF=0|PIL=15)/);
      t.ok(await stepTo(page, 'ArrowRight', /ldsw/));
      t.equal(await page.textContent('#listing mark'), '*(int *)8');
      t.ok(await stepTo(page, 'PageDown', /tests the no-fault flag, which is set/));
      await see(page, '#step-source .current', /DTRACE_NOFAULT/);
      t.ok(await stepTo(page, 'PageDown', /has been stepped over/));
      t.ok(await stepTo(page, 'PageUp', /tests the no-fault flag/), 'and back');
      await page.keyboard.press('End');
      t.match(await page.textContent('#step-title'), /goes on at sys_write/);

      await openTab(page, 'Safeguards');
      await switchOf(page, 'fault-flag').click();
      await press(page, 'Start a new one');
      await see(page, '#unsafe', 'fault-flag is off');
      await page.keyboard.press('Control+Enter');
      await see(page, '#death', 'guest panic: page fault in the kernel at address 0x8');
      t.equal(await page.textContent('#state'), 'Stopped');
      await page.getByRole('switch', { name: 'fault-flag' }).check();
      await see(page, '#state', 'Running');
    }
    t.same(page.problems, []);
  });

  await t.test('text from the guest stays text', async (t) => {
    const page = await visit(t);
    const markup = '<img src=x onerror=alert(1)><b>';
    await openTab(page, 'Console');
    await page.keyboard.type(`cp /bin/echo '/tmp/<img src=x>'; printf '\\033]0;owned\\007%s\\n' '${markup}' | cat\n`);
    await see(page, '.xterm-rows div', /^<img src=x onerror/);

    const script = `fbt::sys_write:entry /pid == $target/ {
      printf("%s", "${markup}"); @a["${markup}"] = count(); @b["${markup}"] = quantize(1); @c["${markup}", ustack()] = count(); }`;
    await runOnPage(page, script, `'/tmp/<img src=x>' '${markup}'`);
    for (const place of ['#output', '.values .key', '.histogram caption', '.flame button'])
      await see(page, place, markup);
    await page.getByRole('button', { name: 'Step through' }).click();
    await page.getByRole('button', { name: 'Trap' }).click();
    t.match(await page.textContent('#step-text'), '<img src=x> (pid');
    await page.getByRole('button', { name: 'Record', exact: true }).click();
    t.match(await page.textContent('#listing'), markup);

    t.equal(await page.locator('b, img[src=x]').count(), 0);
    t.equal(await page.title(), 'dtlab classroom');
    t.same(page.problems, []);
  });

  await t.test('the editor knows probes, arguments and members, and points at mistakes', long(), async (t) => {
    const page = await visit(t);
    const editor = editorOf(page);
    await runOnPage(page, 'fbt::vm_falt:entry {}');
    await see(page, '.mistake', 'did you mean vm_fault?');
    t.equal(await page.textContent('.cm-lintRange-error'), 'vm_falt');

    const complete = async (start, typed, name) => {
      await editor.fill(start);
      await editor.pressSequentially(typed);
      await page.getByRole('option', { name }).first().click();
      return page.textContent('.cm-line');
    };
    t.equal(await complete('fbt::vm_fault', ':e', 'fbt::vm_fault:entry'), 'fbt::vm_fault:entry');
    t.match(await complete('fbt::vm_fault:entry { trace(', 'addr', /^address/), 'trace(args[1]');
    t.match(await complete('proc:::create { trace(args[0]-', '>pr_f', /^pr_fname/), 'args[0]->pr_fname');
    await page.getByRole('textbox', { name: 'Command' }).fill('fib 3');
    t.equal(await complete('pid$target::', 'fi', 'pid$target::fib:return'), 'pid$target::fib:return');
    await editor.press('Tab');
    t.equal(await page.evaluate('document.activeElement.id'), 'command', 'Tab leaves the editor');

    await openTab(page, 'Probes');
    await page.keyboard.type('page_fault entry');
    await see(page, '#probe-list .withheld', 'unsafe context');
    await page.getByRole('searchbox').fill('pid main');
    await see(page, '#probe-list', 'pid$target:fib:main:entry');
    await page.getByRole('searchbox').fill('fbt file_write entry');
    await page.locator('#probe-list summary', { hasText: 'args[0]: struct file *file' }).first().click();
    await see(page, '.members', 'offset:');
    await page.getByRole('searchbox').fill('sched off-cpu');
    await page.locator('#probe-list code').first().click();
    t.match(await editor.textContent(), 'sched:::off-cpu {');
    await press(page, 'source');
    await see(page, '#source .current', 'off__cpu');
    await openTab(page, 'D reference');
    await see(page, '#reference', 'copyinstr');
    t.same(page.problems, []);
  });

  await t.test('flame graphs, counts by instruction and timelines can be zoomed and downloaded', long(), async (t) => {
    const page = await visit(t);
    await openLesson(page, '09-scheduling.md');
    await runExample(page, 'profile-');
    await finished(page);
    const frame = page.locator('.flame').getByRole('button', { name: 'dd', exact: true });
    const { width } = await frame.boundingBox();
    await frame.press('Enter');
    t.ok((await frame.boundingBox()).width > width, 'a frame zooms');
    t.match(await download(page, 'Download SVG'), { name: 'flame-graph.svg', text: /^<svg.*<title>dd: \d+/s });

    await runExample(page, 'change-pri');
    await see(page, '#threads', 'dd');
    const [shown, whole] = (await page.textContent('#span')).split(' of ');
    await press(page, 'Zoom in');
    t.equal(shown, whole);
    t.ok(Math.abs(Number.parseFloat(await page.textContent('#span')) / Number.parseFloat(whole) - 0.5) < 0.01);
    await page.locator('#tracks').hover({ position: { x: 300, y: 40 } });
    t.match(await page.textContent('#pointed'), /^dd \(pid \d+, thread \d+\) ran on CPU 0/);
    t.match(JSON.parse((await download(page, /^Download$/)).text).traceEvents.at(-1), { cat: 'firing' });

    await openLesson(page, '07-your-program.md');
    await runExample(page, '@runs');
    await finished(page);
    t.match(await page.textContent('.instructions tr'), /^\+0x0pushq %rbp1,973$/);
    t.match((await download(page, 'Download CSV')).text, '"runs","count","entry","",1973\r\n');
    t.match((await download(page, 'Download text')).text, /^610\n.*entry +1973/s);

    await openLesson(page, '02-system-call.md');
    await runExample(page, 'ustack');
    await press(page, /^kernel`trap\+/);
    await see(page, '#source .current', 'syscall_dispatch(');

    await press(page, 'Pause');
    await see(page, '#state', 'Paused');
    await press(page, 'Reset');
    await see(page, '#state', 'Running');
    t.same(page.problems, []);
  });

  await t.test('work lasts through lessons, reloads, new tabs and a dropped connection', long(), async (t) => {
    const forwarder = await forwardPort(t);
    const served = await serve(t, ['--public-url', `http://127.0.0.1:${forwarder.port}/os`]);
    forwarder.target = Number(/port (\d+)/.exec(served.printed)[1]);
    const { open } = await newStudent(t, browser);
    const page = await open(served.address);
    await openTab(page, 'Safeguards');
    await switchOf(page, 'io-check').uncheck();
    await typeInConsole(page, `echo ${'x'.repeat(80)}`, /^x{80}\s*$/);
    await typeInConsole(page, "echo mine >/tmp/kept; echo wr''itten", /^written/);
    await page.keyboard.press('ArrowUp');
    await page.locator('.xterm-rows div', { hasText: 'echo mine' }).nth(1).waitFor();
    await page.keyboard.press('Control+u');
    const mine = 'BEGIN { printf("my own"); }';
    await runOnPage(page, mine, 'cat /tmp/kept', '-q -b 1m');
    await see(page, '#output', 'mine');

    await openLesson(page, '03-patching.md');
    await runExample(page, 'descriptor_file');
    await see(page, '#output', 'file at');
    t.equal(await guestOf(page).inputValue(), 'x86_64', "a lesson's SPARC is its own");
    await press(page, 'Bring it back');
    await press(page, 'Reset');
    await press(page, 'Cancel');

    const isAsItWas = async (page, when) => {
      await see(page, '#state', 'Running');
      const fields = await Promise.all(['#command', '#options', '#lesson-choice'].map((id) => page.inputValue(id)));
      t.same(
        [await editorOf(page).textContent(), ...fields],
        [mine, 'cat /tmp/kept', '-q -b 1m', '03-patching.md'],
        when,
      );
      t.equal(await page.textContent('#unsafe'), 'io-check is off');
    };
    const hasTheFile = async (page) => {
      await page.locator('#run').click();
      await see(page, '#output', /my own.*mine/s);
    };
    await page.reload();
    await isAsItWas(page, 'after a reload');
    await see(page, '#output', 'file at');
    await hasTheFile(page);

    forwarder.cut();
    await see(page, '#disconnected', 'Reconnecting');
    forwarder.mend();
    await isAsItWas(page, 'after a drop');
    t.ok(await page.locator('#disconnected').isHidden());
    await typeInConsole(page, 'cat /tmp/kept', /^mine/);

    await press(page, 'Share');
    const link = await page.getByRole('textbox', { name: 'Link' }).inputValue();
    t.notMatch(link, /[\da-f]{32}/);
    await page.close();
    await isAsItWas(await open(served.address), 'in a new tab');

    const friend = await newStudent(t, browser);
    const stranger = await friend.open(link, false);
    await see(stranger, '#script', mine);
    await stranger.goto(served.address);
    await editorOf(stranger).fill('/* theirs */');
    await stranger.goto(link);
    await see(stranger, '#notice', 'came from a link');
    await see(stranger, '#state', 'Running');
    t.equal(await editorOf(stranger).textContent(), mine);
    t.equal(await stranger.inputValue('#options'), '--arch x86_64 --sabotage io-check -q -b 1m');
    t.equal(await stranger.textContent('#trace-state'), 'Press Run, or Ctrl+Enter.');
    await press(stranger, 'Your scripts');
    await see(stranger, 'dialog', '/* theirs */');
    t.same(friend.problems, []);
  });

  await t.test('an exercise is marked and stays passed, and a program can be uploaded', long(), async (t) => {
    const page = await visit(t);
    const [{ name, solution }] = COURSE.exercises;
    await press(page, 'Write the script');
    await page.locator('#check').click();
    await see(page, '#verdict', 'and should be 5000');
    await editorOf(page).fill(solution);
    await page.locator('#check').click();
    await see(page, '#verdict', 'Right, in all 3 trials');
    await page.reload();
    await see(page, '#progress', /^1 of/);
    t.same(await download(page, `Download ${name}.d`), { name: `${name}.d`, text: `${solution}\n` });

    const upload = (name, buffer) => page.setInputFiles('#file', { name, mimeType: 'text/plain', buffer });
    await upload('mine', Buffer.from(`#!/bin/sh\nwc -c <$0; exit\n${'#'.repeat(200_000)}`));
    await see(page, '#notice', '/mine is in your machine');
    await runOnPage(page, 'BEGIN { x = 0; }', '/mine');
    await see(page, '#output', '200026');
    await upload('huge', Buffer.alloc(8 * 2 ** 20 + 1));
    await see(page, '#notice', 'larger than the limit of 8 MiB');
    t.same(page.problems, []);
  });

  await t.test("a teacher's own course and image", long(), async (t) => {
    const folder = scratchFolder(t);
    mkdirSync(join(folder, 'my pictures'));
    writeFileSync(join(folder, 'my pictures/a.svg'), '<svg xmlns="http://www.w3.org/2000/svg" width="33" height="9"/>');
    const markdown = [
      '# Mine\n\n![a plan](<my pictures/a.svg>) [the book](https://book.invalid/) [no](javascript:alert(1)) &lt;3',
      '| a | b |\n| - | -: |\n| one | `two` |\n\n> Only a quotation.',
      `\`\`\`sh\ndtlab trace -qn 'BEGIN { trace(6 * 7); exit(0); }'\n\`\`\``,
      `\`\`\`sh\ndtlab trace --arch sparc64 -n BEGIN\n\`\`\`\n`,
    ];
    writeFileSync(join(folder, 'week 1.md'), markdown.join('\n\n'));
    const served = await serve(t, ['--lessons', folder, '--image', join(ROOT, 'images/prebuilt/x86_64.tar')]);
    const { open, problems } = await newStudent(t, browser);
    const page = await open(served.address);
    await page.waitForFunction('document.querySelector("#lesson img").naturalWidth === 33');
    t.same(await page.locator('#lesson a').evaluateAll((links) => links.map(({ href }) => href)), [
      'https://book.invalid/',
    ]);
    t.same(await page.locator('#lesson td').allTextContents(), ['one', 'two']);
    await see(page, '#lesson blockquote', 'Only a quotation');
    await see(page, '#lesson p', 'no <3');
    await see(page, '.refusal', 'it is for SPARC V9, which this classroom does not have');
    await runExample(page, '6 * 7');
    await see(page, '#output', /^42$/);
    t.same(problems, []);
  });

  await t.test('on a telephone, what Run gives is in view, and nothing slides sideways', long(), async (t) => {
    const page = await visit(t, { viewport: { width: 390, height: 780 } });
    const isInView = async (selector) => {
      const { x, y, width } = await page.locator(selector).first().boundingBox();
      return x >= 0 && x + width <= 390 && y >= 0 && y < 700;
    };
    await openLesson(page, '05-bad-pointer.md');
    await runExample(page, 'sys_write');
    await see(page, '#output', 'invalid address');
    t.ok(await isInView('#output'));
    await press(page, 'Step through');
    for (const chapter of await page.locator('#chapters button').all()) {
      await chapter.click();
      const widths = await page.evaluate(
        '["html", "#bench", "#story"].map((s) => document.querySelector(s)).map((e) => e.scrollWidth - e.clientWidth)',
      );
      t.same([widths, await isInView('#narration')], [[0, 0, 0], true], await chapter.textContent());
    }
  });

  await t.test('a flood leaves the page usable', long(), async (t) => {
    const page = await visit(t);
    await runOnPage(page, 'BEGIN { x = 0; }', 'yes 0123456789012345678901234567890123456789');
    await see(page, '#output', 'came too fast to be shown');
    await page.getByRole('button', { name: 'Stop' }).click();
    await see(page, '#trace-state', 'Finished');
    t.ok((await page.textContent('#output')).length <= 100_000);
  });

  await t.test('thirty browsers at once all get results, and again when all flip a safeguard', long(), async (t) => {
    const { address } = await serve(t);
    const start = performance.now();
    const seconds = () => ((performance.now() - start) / 1000).toFixed(1);
    // Tabs of one browser are as many machines to the server, and far cheaper for the test.
    const { open, problems, context } = await newStudent(t, browser, { viewport: { width: 1000, height: 500 } });
    await context.addInitScript(() => {
      const watch = new MutationObserver(() => {
        window.queued ||= /ahead/.test(document.getElementById('state')?.textContent);
      });
      watch.observe(document, { childList: true, subtree: true });
    });
    const pages = await Promise.all(Array.from({ length: 30 }, () => open(address, /^(?!Connecting)/)));
    const everyone = (action) => Promise.all(pages.map(action));
    const pressAll = (selector) =>
      everyone((page) => page.evaluate((it) => document.querySelector(it).click(), selector));
    const outcomes = async () => {
      await everyone((page) => see(page, '#trace-state', /Finished|Ended|stopped/));
      return everyone((page) => page.evaluate('document.querySelector(".histogram caption")?.textContent'));
    };
    await pressAll('#run');
    const first = await outcomes();
    t.comment(`${first.filter(Boolean).length} first results after ${seconds()} s`);
    await pressAll('#safeguard-list input');
    await pressAll('#run');
    const second = await outcomes();
    t.comment(`${second.filter(Boolean).length} second results after ${seconds()} s`);
    t.same([...first, ...second], Array(60).fill('cat'));
    t.same(await everyone((page) => page.locator('#unsafe').isVisible()), Array(30).fill(true));
    if (availableParallelism() < 8)
      t.ok((await everyone((page) => page.evaluate('window.queued'))).includes(true), 'the queue shows');
    t.same(problems, []);
  });
});
