// The page in a real browser, against `dtlab serve` as a teacher starts it.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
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
  writeScript,
} from '../support/browser.js';
import { BEGINNERS_MISTAKES, COURSE, eventually, serve } from '../support/classroom.js';
import { GUESTS, ROOT, scratchFolder } from '../support/guests.js';

const BAD_LOAD = 'fbt::sys_write:entry /pid == $target/ { trace(*(int *)8); }';
const TOKEN = 'for-the-whole-term';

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
      await see(page, '#state', 'Stopped');
      // The trace's end comes after the guest's, and brings the downloads.
      await see(page, '#downloads', 'text');
      t.match(await page.innerText('#death:visible'), 'guest panic: page fault in the kernel at address 0x8');
      await page.getByRole('switch', { name: 'fault-flag' }).check();
      await see(page, '#state', 'Running');
      t.equal(await page.textContent('#downloads'), '', 'they went with the machine');
    }
    await page.reload();
    await see(page, '#state', 'Running');
    t.equal(await guestOf(page).inputValue(), GUESTS.at(-1), 'the guest lasts');
    t.same(page.problems, []);
  });

  await t.test("a death that crosses a Reset is not taken for the new machine's", async (t) => {
    const { open, context } = await newStudent(t, browser);
    let held;
    await context.routeWebSocket(/socket/, (near) => {
      const far = near.connectToServer();
      far.onMessage((json) => (held ? held.push(json) : near.send(json)));
      near.onMessage((json) => {
        if (held && JSON.parse(json).type === 'boot') {
          for (const each of held) near.send(each);
          held = undefined;
        }
        far.send(json);
      });
    });
    const page = await open(address);
    held = [];
    await runOnPage(page, 'BEGIN { panic(); }', '', '-qw');
    await eventually(() => held.some((json) => JSON.parse(json).type === 'stopped'));
    await press(page, 'Reset');
    await press(page, 'Start a new one');
    await see(page, '#state', 'Running');
    await runOnPage(page, 'BEGIN { exit(0); }');
    await finished(page);
    t.ok(await page.locator('#death').isHidden());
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

  await t.test('the editor knows probes, arguments and members, and points at mistakes', async (t) => {
    const page = await visit(t);
    const editor = editorOf(page);
    await runOnPage(page, 'fbt::vm_falt:entry {}');
    await see(page, '.mistake', 'did you mean vm_fault?');
    t.equal(await page.textContent('.cm-lintRange-error'), 'vm_falt');
    for (const [script, hint] of BEGINNERS_MISTAKES) {
      await writeScript(page, script);
      await editor.press('Control+Enter');
      await see(page, '.mistake', hint);
    }
    await runOnPage(page, 'BEGIN {}', 'ls | wc');
    await see(page, '#output', 'sh -c');

    const complete = async (start, typed, name) => {
      await writeScript(page, start);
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
    await page.locator('#probe-list li', { hasText: 'pid$target:fib:main:entry' }).getByText('source').click();
    await see(page, '#source h3', 'images/user/bin/fib.c');
    await openTab(page, 'Probes');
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

  await t.test('flame graphs, counts by instruction and timelines can be zoomed and downloaded', async (t) => {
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
    t.match(await page.textContent('.instructions tr'), /^\+0x0pushq %rbpline \d+1,973$/);
    t.match((await download(page, 'Download CSV')).text, '"runs","count","entry","",1973\r\n');
    t.match((await download(page, 'Download text')).text, /^610\n.*entry +1973/s);

    await runOnPage(page, 'BEGIN { @["=1+1", "007"] = count(); exit(0); }');
    await see(page, '.values .key', '=1+1');
    await finished(page);
    t.match((await download(page, 'Download CSV')).text, `"'=1+1","'007"`);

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

  await t.test('work lasts through lessons, reloads, new tabs and a dropped connection', async (t) => {
    const forwarder = await forwardPort(t);
    const served = await serve(t, ['--public-url', `http://127.0.0.1:${forwarder.port}/os`, '--token', TOKEN]);
    forwarder.target = Number(/port (\d+)/.exec(served.printed)[1]);
    const { open } = await newStudent(t, browser);
    const page = await open(served.address);
    await openTab(page, 'Safeguards');
    await switchOf(page, 'io-check').uncheck();
    await typeInConsole(page, `echo ${'x'.repeat(80)}`, /^x{80}\s*$/);
    await typeInConsole(page, "echo mine >/tmp/kept; echo wr''itten", /^written/);
    await page.keyboard.press('ArrowUp');
    await page.locator('.xterm-rows div', { hasText: 'echo mine' }).nth(1).waitFor();
    for (const key of ['Control+u', 'h', 'o', 'Space', 'b', 'ArrowLeft', 'a', 'Home', 'e', 'c', 'Enter'])
      await page.keyboard.press(key);
    await see(page, '.xterm-rows div', /^ab\s*$/);
    const mine = 'BEGIN { printf("my own"); }';
    await runOnPage(page, mine, 'cat /tmp/kept', '-q -b 1m');
    await see(page, '#output', 'mine');

    await openLesson(page, '03-patching.md');
    await runExample(page, 'descriptor_file');
    // The offer goes after some seconds, so it cannot wait for the run.
    await press(page, 'Bring it back');
    await see(page, '#output', 'file at');
    t.equal(await guestOf(page).inputValue(), 'x86_64', "a lesson's SPARC is its own");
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
    t.same([served.address.includes(TOKEN), link.includes(TOKEN)], [true, false]);
    await page.close();
    await isAsItWas(await open(served.address), 'in a new tab');

    const friend = await newStudent(t, browser);
    const stranger = await friend.open(link, false);
    await see(stranger, '#script', mine);
    await stranger.goto(served.address);
    await writeScript(stranger, '/* theirs */');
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

  await t.test('an exercise is marked and stays passed, and a program can be uploaded', async (t) => {
    const page = await visit(t);
    const [{ name, solution }] = COURSE.exercises;
    await press(page, 'Write the script');
    await page.locator('#check').click();
    await see(page, '#verdict', 'and should be 5000');
    await writeScript(page, solution);
    await page.locator('#check').click();
    await see(page, '#verdict', 'Right, in all 3 trials');
    await page.reload();
    await see(page, '#progress', /^1 of/);
    const other = await page.context().newPage();
    await other.goto(address);
    await see(other, '#progress', /^1 of/);
    await other.close();
    t.same(await download(page, `Download ${name}.d`), { name: `${name}.d`, text: `${solution}\n` });

    const upload = (name, buffer) => page.setInputFiles('#file', { name, mimeType: 'text/plain', buffer });
    await upload('mine', Buffer.from(`#!/bin/sh\nwc -c <$0; exit\n${'#'.repeat(200_000)}`));
    await see(page, '#notice', '/mine is in your machine');
    await runOnPage(page, 'BEGIN { x = 0; }', '/mine');
    await see(page, '#output', '200026');
    await upload('huge', Buffer.alloc(8 * 2 ** 20 + 1));
    await see(page, '#notice', 'larger than the limit of 8 MiB');

    const cwd = scratchFolder(t);
    writeFileSync(join(cwd, 'box.cc'), 'struct Box { int width; };\nint area(Box *box) { return box->width; }\n');
    execFileSync('x86_64-linux-gnu-g++', '-g -static -nostdlib -e _Z4areaP3Box -o box box.cc'.split(' '), { cwd });
    await upload('box', readFileSync(join(cwd, 'box')));
    await see(page, '#notice', '/box is in your machine');
    await page.getByRole('textbox', { name: 'Command' }).fill('/box');
    await openTab(page, 'Probes');
    await page.keyboard.type('pid area entry');
    await see(page, '#probe-list .demangled', 'area(Box*)');
    await page.locator('#probe-list summary', { hasText: /args\[0\]: .*Box \*box/ }).click();
    await see(page, '.members', 'width: int');
    t.same(page.problems, []);
  });

  await t.test("a teacher's own course and image", async (t) => {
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

  await t.test('on a telephone, what Run gives is in view, and nothing slides sideways', async (t) => {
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

  await t.test('the splitter and the colours stay as they were left', async (t) => {
    const page = await visit(t, { colorScheme: 'light' });
    const looks = async () => [
      Math.round((await page.locator('#guide').boundingBox()).width / 12.8),
      await page.evaluate('getComputedStyle(document.body).backgroundColor'),
    ];
    const [, light] = await looks();
    await page.locator('#splitter').hover();
    await page.mouse.down();
    await page.mouse.move(0.65 * 1280, 300);
    await page.mouse.up();
    await press(page, 'Dark');
    await page.reload();
    await see(page, '#state', 'Running');
    const [percent, dark] = await looks();
    t.ok(Math.abs(percent - 65) <= 2, `the side panel has ${percent}%`);
    t.not(dark, light);
  });

  await t.test('a flood leaves the page usable', async (t) => {
    const page = await visit(t);
    await runOnPage(page, 'BEGIN { x = 0; }', 'yes 0123456789012345678901234567890123456789');
    await see(page, '#output', 'came too fast to be shown');
    await page.getByRole('button', { name: 'Stop' }).click();
    await see(page, '#trace-state', 'Finished');
    t.ok((await page.textContent('#output')).length <= 100_000);
  });

  await t.test('thirty browsers at once all get results, and again when all flip a safeguard', async (t) => {
    const course = scratchFolder(t);
    writeFileSync(join(course, 'only.md'), '# Nothing to draw\n');
    const { address } = await serve(t, ['--lessons', course]);
    const start = performance.now();
    const seconds = () => ((performance.now() - start) / 1000).toFixed(1);
    // Tabs of one browser are as many machines to the server, and far cheaper for the test.
    const { open, problems, context } = await newStudent(t, browser, { viewport: { width: 390, height: 200 } });
    await context.addInitScript(() => {
      const watch = new MutationObserver(() => {
        window.queued ||= /ahead/.test(document.getElementById('state')?.textContent);
        window.onChange?.();
      });
      watch.observe(document, { childList: true, subtree: true });
    });
    const pages = await Promise.all(Array.from({ length: 30 }, () => open(address, false)));
    // A locator would load a large script into each tab, and poll with it.
    const everyone = (action, argument) => Promise.all(pages.map((page) => page.evaluate(action, argument)));
    const pressAll = (selector) => everyone((it) => document.querySelector(it).click(), selector);
    const allShow = (selector, pattern) =>
      everyone(
        ([it, wanted]) =>
          new Promise((resolve) => {
            window.onChange = () => wanted.test(document.querySelector(it)?.textContent ?? '') && resolve();
            window.onChange();
          }),
        [selector, pattern],
      );
    const runAll = async (which) => {
      await pressAll('#run');
      await allShow('#trace-state', /Finished|Ended|Stopped/);
      t.comment(`${which} results after ${seconds()} s`);
      const captions = await everyone(() =>
        Array.from(document.querySelectorAll('.histogram caption'), (it) => it.textContent),
      );
      t.same(
        captions.map((each) => each.includes('cat')),
        Array(30).fill(true),
        which,
      );
    };
    await allShow('#state', /Waiting|Booting|Running/);
    await everyone('document.getElementById("command").value = "cat /etc/motd"');
    await runAll('first');
    await pressAll('#safeguard-list input');
    await pressAll('dialog .primary');
    await allShow('#unsafe', /is off/);
    await runAll('second');
    t.same(await everyone('document.getElementById("unsafe").checkVisibility()'), Array(30).fill(true));
    if (availableParallelism() < 8) t.ok((await everyone('window.queued')).includes(true), 'the queue shows');
    t.same(problems, []);
  });
});
