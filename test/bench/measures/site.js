// What a student waits for on a static site: from a load that finds everything cached to the first script's first output.
import { join } from 'node:path';
import { CHROMIUM, hostFolder, launchChromium, newStudent } from '../../support/browser.js';
import { duration } from '../support/figures.js';
import { dtlab, scratchFolder } from '../support/programs.js';
import { leastOf, timeCommand } from '../support/timing.js';

const TITLE = "a static site's first output, elapsed";

/** Runs in the page. It presses Run as soon as it can, and notes the milliseconds at which there is a result. */
function pressRunAndWatch() {
  let pressed = false;
  globalThis.firstOutput = new Promise((resolve) => {
    const look = () => {
      const [run, output, charts] = ['run', 'output', 'charts'].map((id) => document.getElementById(id));
      if (output?.textContent || charts?.firstChild) resolve(performance.now());
      if (pressed || !run || run.disabled) return;
      pressed = true;
      run.click();
    };
    new MutationObserver(look).observe(document, { childList: true, subtree: true, attributes: true });
  });
}

export async function measure({ arch, engine }) {
  if (engine !== 'wasm') return [];
  if (!CHROMIUM) return [{ measure: TITLE, skipped: 'there is no Chromium' }];
  const folder = join(scratchFolder(), 'site');
  const [node, command] = dtlab('site', { arch, engine });
  await timeCommand(node, command, 'site', folder);

  const teardowns = [];
  const owner = { teardown: (action) => teardowns.unshift(action) };
  const { address } = await hostFolder(owner, folder);
  const { open, context } = await newStudent(owner, await launchChromium(owner));
  const first = await open(address);
  await first.evaluate('navigator.serviceWorker.ready');
  await first.getByRole('combobox', { name: 'Guest' }).selectOption(arch);
  await first.close();
  await context.addInitScript(pressRunAndWatch);
  const { milliseconds } = await leastOf({
    async milliseconds() {
      const page = await open(address, false);
      return page.evaluate('firstOutput').finally(() => page.close());
    },
  });
  for (const action of teardowns) await action();
  return [{ measure: TITLE, figure: duration(milliseconds / 1000) }];
}
