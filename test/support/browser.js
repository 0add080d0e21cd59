// The classroom's page in Chromium, and the hosts that it may be behind. All of them are on 127.0.0.1.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { delimiter, extname, join } from 'node:path';
import { LONG } from './guests.js';

/** DTLAB_CHROMIUM names one that is not on the PATH. The headless shell takes far less of the processor. */
export const CHROMIUM =
  process.env.DTLAB_CHROMIUM ??
  ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find(existsSync);

export const WITH_CHROMIUM = {
  skip: LONG.skip || (!CHROMIUM && 'Chromium is not on the PATH, and DTLAB_CHROMIUM is not set'),
};

/** It can reach nothing but 127.0.0.1. */
export async function launchChromium(t) {
  const { chromium } = await import('playwright-core');
  const quiet = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((what) => `--disable-${what}`);
  // Tabs that share a process compile the page's script once.
  const args = [
    ...quiet,
    '--process-per-site',
    '--no-first-run',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const browser = await chromium.launch({ executablePath: CHROMIUM, args });
  t.teardown(() => browser.close());
  return browser;
}

/** A student's browser, with storage of its own. `problems` gathers script errors, policy violations and foreign requests. */
export async function newStudent(t, browser, options) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, ...options });
  t.teardown(() => context.close());
  context.setDefaultTimeout(Number(process.env.DTLAB_PAGE_TIMEOUT ?? 240_000));
  const problems = [];
  const open = async (address, state = 'Running') => {
    const page = await context.newPage();
    const { origin } = new URL(address);
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    page.on('request', (request) => new URL(request.url()).origin === origin || problems.push(request.url()));
    await page.goto(address);
    if (state) await see(page, '#state', state);
    return page;
  };
  return { context, problems, open };
}

export const see = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
export const openTab = (page, name) => page.getByRole('tab', { name }).click();
export const press = (page, name) => page.getByRole('button', { name }).first().click();
export const editorOf = (page) => page.getByRole('textbox', { name: 'D script' });

/** By keys, since `fill` selects behind the editor's back, and a redraw can undo that. */
export async function writeScript(page, script) {
  await editorOf(page).press('Control+a');
  await page.keyboard.insertText(script);
}

export async function runOnPage(page, script, command = '', options = '-q') {
  await openTab(page, 'Script');
  await writeScript(page, script);
  await page.getByRole('textbox', { name: 'Command' }).fill(command);
  await page.getByRole('textbox', { name: 'Options' }).fill(options);
  await page.locator('#run').click();
}

export async function openLesson(page, file) {
  await openTab(page, 'Lessons');
  await page.getByRole('combobox', { name: 'Lesson' }).selectOption(file);
  await page.waitForFunction((name) => JSON.stringify({ ...localStorage }).includes(name), file);
}

/** The name and the text of the file that a button gives. */
export async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent('download'), press(page, name)]);
  return { name: file.suggestedFilename(), text: readFileSync(await file.path(), 'utf8') };
}

async function listen(t, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close());
  return server.address().port;
}

/** A forwarded port. `cut` drops its connections, and refuses new ones until `mend`. */
export async function forwardPort(t) {
  const streams = new Set();
  const forwarder = { target: 0, broken: false };
  const server = createTcpServer((near) => {
    if (forwarder.broken) return near.destroy();
    const far = connect(forwarder.target, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      streams.add(from);
      from.on('error', () => to.destroy()).pipe(to);
    }
  });
  const cut = () => {
    forwarder.broken = true;
    for (const stream of streams) stream.destroy();
  };
  t.teardown(cut);
  return Object.assign(forwarder, {
    port: await listen(t, server),
    cut,
    mend: () => Object.assign(forwarder, { broken: false }),
  });
}

/** The plainest of web hosts, with the folder under a sub-path. `stop` takes it off the network. */
export async function hostFolder(t, folder) {
  const types = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css' };
  const server = createServer(({ url }, response) => {
    const [, name] = /^\/some\/course\/([\w./-]*)$/.exec(url) ?? [];
    const path = name !== undefined && join(folder, name || 'index.html');
    if (!path || !existsSync(path)) return response.writeHead(404).end();
    response
      .writeHead(200, { 'Content-Type': types[extname(path)] ?? 'application/octet-stream' })
      .end(readFileSync(path));
  });
  const stop = () => void server.close().closeAllConnections();
  t.teardown(stop);
  return { address: `http://127.0.0.1:${await listen(t, server)}/some/course/`, stop };
}
