/** Runs the suite's checks in several processes. Each check has a machine of its own, so the results are the same. */
import { type ChildProcess, fork } from 'node:child_process';
import { isExpected, RequestError } from '../api/errors.js';
import type { CheckResult, VerifyOptions } from '../verify/interface.js';
import { Suite } from '../verify/suite.js';

/** Set for a process that takes its checks from its parent. */
const WORKER = 'DTLAB_VERIFY_WORKER';

type Answer = { result: CheckResult } | { refusal: string };

export const isWorker = () => process.env[WORKER] !== undefined && process.send !== undefined;

/** Answers its parent's requests until that goes away. */
export async function work(options: VerifyOptions): Promise<void> {
  let suite: Promise<Suite> | undefined;
  const answer = async (id: string): Promise<Answer> => {
    try {
      suite ??= Suite.plan(options);
      return { result: await (await suite).run(id) };
    } catch (error) {
      if (!isExpected(error)) throw error;
      return { refusal: error.message };
    }
  };
  process.on('message', async (id) => process.send?.(await answer(String(id))));
  process.send?.('ready');
  await new Promise((resolve) => process.on('disconnect', resolve));
}

/** The results, in the suite's own order. Ending the loop over them stops the workers. */
export async function* runChecks(options: VerifyOptions, jobs: number): AsyncIterable<CheckResult> {
  const suite = await Suite.plan(options);
  const ids = suite.checks.map(({ id }) => id);
  if (jobs === 1 || ids.length < 2) {
    for (const id of ids) yield await suite.run(id);
    return;
  }

  const env = { ...process.env, [WORKER]: '1' };
  const workers = ids.slice(0, jobs).map(() => fork(process.argv[1], process.argv.slice(2), { env }));
  const answers = new Map<string, Answer>();
  const queue = ids.values();
  let wake = () => {};
  for (const worker of workers) {
    serve(worker, queue, (id, answer) => {
      answers.set(id, answer);
      wake();
    });
  }
  try {
    for (const id of ids) {
      while (!answers.has(id)) await new Promise<void>((resolve) => (wake = resolve));
      const answer = answers.get(id) as Answer;
      if ('refusal' in answer) throw new RequestError(answer.refusal);
      yield answer.result;
    }
  } finally {
    for (const worker of workers) worker.kill();
  }
}

/** Gives a worker one check after another. One that dies answers for the check that it had, or would have had. */
function serve(worker: ChildProcess, queue: Iterator<string>, answered: (id: string, answer: Answer) => void): void {
  let id: string | undefined = queue.next().value;
  worker.on('message', (message: Answer | 'ready') => {
    if (message !== 'ready' && id !== undefined) {
      answered(id, message);
      id = queue.next().value;
    }
    if (id !== undefined) worker.send(id);
  });
  const lost = (cause: unknown) =>
    id !== undefined && answered(id, { refusal: `the process that ran ${id} ended: ${cause}` });
  worker.on('error', lost);
  worker.on('exit', (status, signal) => lost(signal ?? `status ${status}`));
}
