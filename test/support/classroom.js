// A classroom on 127.0.0.1 for a test, and a visitor that speaks to it as the page would. browser.js has the real page.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { BUNDLED_LESSONS } from '../../dist/classroom/assets.js';
import { readCourse } from '../../dist/classroom/course/course.js';
import { LIMITS } from '../../dist/classroom/limits.js';
import { Outbox } from '../../dist/classroom/machine/outbox.js';
import { Workbench } from '../../dist/classroom/machine/workbench.js';
import { openClassroom } from '../../dist/classroom/server/server.js';
import { CLI, LONG } from './guests.js';

export const COURSE = readCourse(BUNDLED_LESSONS);

/** Scripts, each with the hint that must follow its error. */
export const BEGINNERS_MISTAKES = [
  ['pid$target:::entry {}', /\n.*-c/],
  ['syscall:read:entry {}', /\n.*syscall::read:entry/],
  ['syscall:::entry /execname = "ls"/ {}', /\n.*==/],
  ["syscall:::entry /execname == 'ls'/ {}", /\n.*(double quotes|"ls")/],
];

export function setupOf(boot = {}) {
  return { boot, loads: [], architectures: ['x86_64', 'sparc64'], exercises: COURSE.exercises };
}

/** Fresh options for each test, since tap writes to them. */
export const long = () => ({ ...LONG });

/** In this process, so that a test can change the limits and look at the seats. */
export async function openRoom(t, limits = {}, door = {}) {
  const classroom = await openClassroom({ host: '127.0.0.1', port: 0, ...door }, COURSE, setupOf(), {
    ...LIMITS,
    ...limits,
  });
  t.teardown(() => classroom.close());
  return { ...classroom, address: classroom.addresses[0] };
}

/** As a teacher would. */
export async function serve(t, args = []) {
  const child = spawn(process.execPath, [CLI, 'serve', '--port', '0', ...args], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill('SIGINT');
    return (await exited)[0];
  };
  t.teardown(stop);
  const [printed] = await Promise.race([once(child.stdout, 'data'), exited]);
  return { address: /https?:\S+/.exec(printed)[0], printed: String(printed), stop };
}

export async function eventually(condition) {
  for (const start = Date.now(); !condition(); await new Promise((resolve) => setTimeout(resolve, 10))) {
    if (Date.now() - start > 120_000) throw new Error(`this never came true: ${condition}`);
  }
  return condition();
}

/** What the page would be told, and the means to ask what it would ask. */
export class Visitor {
  messages = [];
  lastId = 0;

  constructor(send) {
    this.send = send;
  }

  static async connect(address, query = '') {
    const socket = new WebSocket(`${address.replace('http', 'ws')}socket${query}`, { origin: new URL(address).origin });
    const visitor = new Visitor((request) => socket.send(JSON.stringify(request)));
    visitor.socket = socket;
    visitor.closed = new Promise((resolve) => socket.on('close', (code, reason) => resolve([code, String(reason)])));
    socket.on('message', (json) => visitor.messages.push(JSON.parse(json)));
    await once(socket, 'open');
    return visitor;
  }

  static async seated(address, choice) {
    const visitor = await Visitor.connect(address);
    await visitor.boot(choice);
    return visitor;
  }

  async boot({ arch = 'x86_64', sabotage = [], ...more } = {}) {
    this.messages = [];
    this.send({ type: 'boot', arch, sabotage, ...more });
    await eventually(() => this.messages.some(({ type, state }) => type === 'stopped' || state === 'running'));
    const stopped = this.messages.find(({ type }) => type === 'stopped');
    if (stopped) throw new Error(stopped.reason);
  }

  told(type, state) {
    return eventually(() => this.messages.findLast((each) => each.type === type && (!state || each.state === state)));
  }

  text(...types) {
    return this.messages.flatMap(({ type, text }) => (types.includes(type) ? text : [])).join('');
  }

  start({ script, command = '', options = '-q', fresh = false }) {
    this.messages = [];
    this.send({ type: 'run', script, command, options, fresh });
  }

  async results() {
    const { status, death } = await this.told('trace', 'ended');
    const last = (type) => this.messages.findLast((message) => message.type === type)?.[type];
    return {
      status,
      death,
      timeline: last('timeline'),
      verdict: last('verdict'),
      output: this.text('stdout', 'stderr'),
      aggregations: last('aggregations'),
      story: last('story'),
      mistake: last('mistake'),
    };
  }

  async ask(question) {
    const id = ++this.lastId;
    this.send({ type: 'ask', id, question });
    const { answer, error } = await eventually(() => this.messages.find((message) => message.id === id));
    return error === undefined ? answer : { error };
  }

  run(job) {
    this.start(job);
    return this.results();
  }
}

/** A machine in this process, with no server in between. */
export async function atWorkbench(t, boot) {
  const outbox = new Outbox({ ...LIMITS, outputRate: 1e9 }, (json) => visitor.messages.push(JSON.parse(json)));
  const bench = new Workbench(setupOf({ pace: 'real', ...boot }), outbox, LIMITS);
  const visitor = new Visitor((request) => bench.handle(request));
  t.teardown(() => bench.close());
  await visitor.told('machine', 'running');
  return Object.assign(visitor, { bench });
}
