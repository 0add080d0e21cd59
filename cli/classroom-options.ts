/** What `serve`, `site` and `lessons` have in common: a course, and the machine that its students get. */
import { ARCHITECTURE_NAMES, type BootOptions } from '../api/boot-options.js';
import type { LongOptions } from '../api/command/arguments.js';
import { chooseImage } from '../api/images.js';
import { BUNDLED_LESSONS } from '../classroom/assets.js';
import { type Course, readCourse } from '../classroom/course/course.js';
import type { Setup } from '../classroom/room.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import type { Parsed } from './options.js';
import { printError } from './stdio.js';

/** A student's machine keeps to the wall clock, runs until they leave, and has its console on the page and no host. */
const NOT_FOR_A_PAGE = ['pace', 'guest-timeout', 'boot-log', 'gdb'];

/** The machine options, but for those and `others`. */
export function machineOptionsBut(...others: string[]): { known: LongOptions; help: string } {
  const leftOut = [...NOT_FOR_A_PAGE, ...others];
  return {
    known: Object.fromEntries(Object.entries(MACHINE_OPTIONS).filter(([name]) => !leftOut.includes(name))),
    help: MACHINE_HELP.replace(new RegExp(`^  --(${leftOut.join('|')}) .*\\n( {8}.*\\n)*`, 'gm'), ''),
  };
}

export function readClassroom(options: Parsed['options'], folder = BUNDLED_LESSONS): { course: Course; setup: Setup } {
  const { boot: chosen, loads } = readMachineOptions(options);
  const boot: BootOptions = Object.fromEntries(
    Object.entries(chosen).filter(([name, value]) => value !== undefined && !/^(std\w+|console|pace)$/.test(name)),
  );
  warnOfSabotage(boot, 'dtlab');
  const course = readCourse(folder);
  const architectures = boot.image === undefined ? ARCHITECTURE_NAMES : [chooseImage(boot).architecture];
  return { course, setup: { boot, loads, architectures, exercises: course.exercises } };
}

/** What can be found without running anything. */
export function warnOfProblems({ manuscripts }: Course): void {
  for (const { path, problems, scripts } of manuscripts) {
    for (const problem of problems) printError(`dtlab: warning: ${path}: ${problem}\n`);
    for (const { block, example } of scripts.filter(({ example }) => example.refusal)) {
      printError(`dtlab: warning: ${path}:${block.line}: this script gets no Run button: ${example.refusal}\n`);
    }
  }
}
