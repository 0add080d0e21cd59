// `dtlab site`, and its page in a real browser on the plainest of hosts.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import t from 'tap';
import { findWasm } from '../../dist/api/engines.js';
import { packageFiles } from '../../dist/classroom/assets.js';
import { untrueLine } from '../../dist/classroom/course/shown.js';
import { LIMITS } from '../../dist/classroom/limits.js';
import {
  download,
  hostFolder,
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
import { COURSE, setupOf } from '../support/classroom.js';
import { dtlab, GUESTS, ROOT, scratchFolder } from '../support/guests.js';

const NO_ENGINE = !findWasm() && 'unicorn.js is not installed, and DTLAB_UNICORN_JS is not set';

t.test(
  'without unicorn.js, it says what to install',
  { skip: !process.env.DTLAB_UNICORN_JS && !NO_ENGINE },
  async (t) => {
    const folder = scratchFolder(t);
    const { status, stderr } = await dtlab(['site', folder], { env: { ...process.env, DTLAB_UNICORN_JS: '' } });
    t.same([status, readdirSync(folder)], [1, []]);
    t.match(stderr, /npm install @alexaltea\/unicorn-js.*DTLAB_UNICORN_JS/);
  },
);

// This holds even where there is no engine: whatever the core does before it asks for one, it does without Node.
t.test("the worker reads its image with only a browser's globals", async (t) => {
  const files = new Map(Array.from(packageFiles(), ([path, bytes]) => [`/package/${path}`, Uint8Array.from(bytes)]));
  const blobOf = (bytes) => ({ size: bytes.length, bytes });
  const paths = [...files.keys()];
  const listeners = {};
  const told = new Promise((postMessage) => {
    const self = { postMessage, addEventListener: (type, listener) => Object.assign(listeners, { [type]: listener }) };
    const web = { TextEncoder, TextDecoder, URL, setTimeout, clearTimeout, queueMicrotask, performance, atob };
    runInNewContext(readFileSync(join(ROOT, 'dist/page/worker.js'), 'utf8'), {
      ...web,
      self,
      unicorn: { exports: () => Promise.reject(new Error('this test has none')) },
      MessageChannel: class {
        port1 = {};
      },
      FileReaderSync: class {
        readAsArrayBuffer = ({ bytes }) => bytes.buffer;
      },
    });
  });
  const contents = { slice: (index) => blobOf(files.get(paths[index])) };
  listeners.message({
    data: {
      setup: setupOf(),
      limits: LIMITS,
      contents,
      files: Object.fromEntries(paths.map((path, index) => [path, [index]])),
    },
  });
  t.match(JSON.parse(await told), { type: 'stopped', reason: /cannot start unicorn.js.*this test has none/ });
});

t.test('the static site', { skip: NO_ENGINE || WITH_CHROMIUM.skip }, async (t) => {
  const scratch = scratchFolder(t);
  const folder = join(scratch, 'site');
  writeFileSync(join(scratch, 'handout'), 'for the class\n');
  t.match(await dtlab(['site', scratch]), { status: 1, stderr: /has other files in it/ });
  t.match(await dtlab(['site', folder, '--add', `${join(scratch, 'handout')}:/etc/handout`]), {
    status: 0,
    stderr: /^$/,
  });
  const browser = await launchChromium(t);

  await t.test('it runs both guests under a sub-path, and goes on when its host has gone', async (t) => {
    const host = await hostFolder(t, folder);
    const { open, problems } = await newStudent(t, browser);
    const page = await open(host.address);
    await page.evaluate('navigator.serviceWorker.ready');
    t.same(problems, []);
    host.stop();
    for (const arch of GUESTS) {
      await page.getByRole('combobox', { name: 'Guest' }).selectOption(arch);
      await runOnPage(
        page,
        'fbt::sys_write:entry /pid == $target/ { trace(*(int *)8); }',
        'sh -c "uname -m; cat /etc/handout"',
        '-q --seed 1',
      );
      await see(page, '#output', new RegExp(`${arch}\nfor the class`));
      await runOnPage(page, 'fbt::sys_write:entry /pid == $target/ { trace(*(int *)8); }', 'echo', '-q --seed 1');
      await see(page, '#output', 'invalid address (0x8)');
      await press(page, 'Step through');
      await see(page, '#step-source', 'sys_write(');
      await press(page, 'Reset');
      await press(page, 'Start a new one');
    }
    await page.reload();
    await openTab(page, 'Console');
    await see(page, '#state', 'Running');
    await page.keyboard.type('cat /etc/handout\n');
    await see(page, '.xterm-rows div', /^for the class/);
    t.same(problems, []);
  });

  t.match(await dtlab(['site', folder]), { status: 0 }, 'a site is written again');
  for (const arch of GUESTS) {
    await t.test(`${arch}: every lesson's scripts print what it shows, and its exercise can be passed`, async (t) => {
      const { open, problems } = await newStudent(t, browser);
      const page = await open((await hostFolder(t, folder)).address);
      await page.getByRole('combobox', { name: 'Guest' }).selectOption(arch);
      for (const { file, scripts, exercises } of COURSE.manuscripts) {
        await openLesson(page, file);
        for (const [index, script] of scripts.entries()) {
          if ((script.example.arch ?? arch) !== arch) continue;
          await page.locator('#lesson .example').nth(index).getByRole('button', { name: 'Run' }).click();
          await (script.example.fresh ? checkScript : checkTheft)(t, page, script, `${file}: script ${index}`);
        }
        await press(page, 'Write the script');
        await writeScript(page, exercises[0].exercise.solution);
        await page.locator('#check').click();
        await see(page, '#verdict', /Right|Not yet/);
        t.match(await page.textContent('#verdict'), /^Right/, `${file}: exercise`);
      }
      t.same(problems, []);
    });
  }
});

async function checkScript(t, page, { shown }, title) {
  await page.locator('#trace-state', { hasText: /Finished|Ended/ }).waitFor({ state: 'attached' });
  await openTab(page, 'Script');
  if (shown) t.equal(untrueLine(shown, (await download(page, 'Download text')).text), undefined, title);
  else t.equal(await page.textContent('#trace-state'), 'Finished.', title);
}

/** The one script that runs on the student's own machine takes keys from its console. */
async function checkTheft(t, page, _, title) {
  await see(page, '#trace-state', 'Tracing');
  await openTab(page, 'Console');
  await page.keyboard.type('%');
  await see(page, '#output', /stole/);
  t.match(await page.textContent('#output'), 'stole %', title);
  await page.keyboard.press('Control+.');
  await see(page, '#trace-state', 'Finished');
  await openTab(page, 'Lessons');
}
