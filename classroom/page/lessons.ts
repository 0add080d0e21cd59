/** The lessons, with a button on each script and exercise. The address's fragment names the one that is open. */
import type { Example, Lesson, Task } from '../protocol.js';
import type { Bench } from './bench.js';
import type { Connection } from './connection.js';
import { highlight } from './d-language.js';
import { button, byId, element, fill } from './dom.js';
import { handInButton, hasPassed, setUpVerdicts } from './exercises.js';
import { guestName, type MachineControls } from './machine.js';
import { drawMarkdown } from './markdown.js';
import { browser } from './storage.js';

export function setUpLessons(
  lessons: readonly Lesson[],
  connection: Connection,
  machine: MachineControls,
  bench: Bench,
): void {
  const choice = byId<HTMLSelectElement>('lesson-choice');
  const article = byId('lesson');
  let open = lessons.find(({ file }) => file === browser.read().lesson) ?? lessons[0];

  const drawBlock = (text: string, language: string) => {
    const task = language === 'exercise' && open.exercises.find(({ name }) => name === text.trim());
    const example = language !== 'console' && open.examples.find(({ commandLine }) => sameWords(commandLine, text));
    return task ? drawExercise(task, bench) : example ? drawExample(example, bench, machine) : undefined;
  };
  const draw = () => {
    const isDone = ({ exercises }: Lesson) => exercises.length > 0 && exercises.every(({ name }) => hasPassed(name));
    const all = lessons.flatMap(({ exercises }) => exercises);
    fill(choice, ...lessons.map((each) => new Option(each.title + (isDone(each) ? '  ✓' : ''), each.file))).value =
      open.file;
    byId('progress').textContent =
      all.length > 0 ? `${all.filter(({ name }) => hasPassed(name)).length} of ${all.length} done` : '';
    const top = article.scrollTop;
    fill(article, ...drawMarkdown(open.markdown, lessons, drawBlock)).scrollTop = top;
  };
  const follow = () => {
    const named = lessons.find(({ file }) => `#${encodeURIComponent(file)}` === location.hash);
    if (named) article.scrollTop = 0;
    open = named ?? open;
    browser.update({ lesson: open.file });
    draw();
  };
  choice.addEventListener('change', () => {
    location.hash = encodeURIComponent(choice.value);
  });
  addEventListener('hashchange', follow);
  // Only now is it known which guests there are.
  machine.onFirstChoice(draw);
  setUpVerdicts(connection, bench, draw);
  follow();
}

function sameWords(one: string, other: string): boolean {
  return one.replace(/\s/g, '') === other.replace(/\s/g, '');
}

function drawExample(example: Example, bench: Bench, machine: MachineControls): HTMLElement {
  const { script, command, options, arch, sabotage, commandLine } = example;
  const refusal = machine.architectures.length > 0 ? bench.refusalOf(example) : example.refusal;
  if (refusal) {
    return element(
      'div',
      'example',
      element('pre', '', commandLine),
      element('p', 'muted refusal', `It cannot run on this page: ${refusal}.`),
    );
  }
  const conditions = [arch && `on ${guestName(arch)}`, sabotage.length > 0 && `without ${sabotage.join(' and ')}`];
  const label = ['Run', ...conditions.filter(Boolean)].join(' ');
  const run = button(label, sabotage.length > 0 ? 'danger' : 'primary', () => void bench.runExample(example));
  const flags = [options, command && `-c '${command}'`].filter(Boolean).join(' ');
  const asScript = () => [...highlight(script.trimEnd()), flags !== '' && element('div', 'muted flags', flags)];

  const code = element('pre', '', ...asScript());
  const view = button('Command line', 'link', () => {
    const asCommand = view.ariaPressed !== 'true';
    view.ariaPressed = String(asCommand);
    fill(code, ...(asCommand ? [commandLine] : asScript()));
  });
  view.ariaPressed = 'false';
  return element('div', 'example', code, element('div', 'bar', run, view));
}

function drawExercise(task: Task, bench: Bench): HTMLElement {
  const passed = hasPassed(task.name);
  return element(
    'div',
    passed ? 'exercise done' : 'exercise',
    button(passed ? 'Open your answer' : 'Write the script', passed ? '' : 'primary', () => bench.startExercise(task)),
    passed ? element('strong', 'passed', '✓ Passed') : element('span', 'muted', 'Run tries it. Check marks it.'),
    passed && handInButton(task.name),
  );
}
