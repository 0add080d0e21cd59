/** A browser may send anything. Only what is checked here, field by field, goes any further. */
import { SAFEGUARDS, type Safeguard } from '../../api/boot-options.js';
import type { Question, Request } from '../protocol.js';

const LARGEST_TERMINAL = 1000;
const MOST_CPUS = 8;
const FORMATS = ['text', 'csv', 'svg', 'perfetto'] as const;

type Fields = Record<string, unknown>;

/** Undefined if the text is no request. */
export function readRequest(json: string, architectures: readonly string[]): Request | undefined {
  const fields = fieldsOf(json);
  const { type, arch, sabotage, cpus = 1, chaos = false, text, rows, columns, paused } = fields;
  const { script, command, options, fresh = false, exercise, id } = fields;
  switch (type) {
    case 'boot':
      if (!isText(arch) || !architectures.includes(arch) || !Array.isArray(sabotage)) return undefined;
      if (!isWhole(cpus, 1, MOST_CPUS) || !isFlag(chaos)) return undefined;
      return sabotage.every(isSafeguard) ? { type, arch, sabotage, cpus, chaos } : undefined;
    case 'keys':
      return isText(text) ? { type, text } : undefined;
    case 'resize':
      if (!isWhole(rows, 1, LARGEST_TERMINAL) || !isWhole(columns, 1, LARGEST_TERMINAL)) return undefined;
      return { type, rows, columns };
    case 'pause':
      return isFlag(paused) ? { type, paused } : undefined;
    case 'run':
      if (!isText(script) || !isText(command) || !isText(options) || !isFlag(fresh)) return undefined;
      return { type, script, command, options, fresh };
    case 'check':
      return isText(exercise) && isText(script) ? { type, exercise, script } : undefined;
    case 'stop':
      return { type };
    case 'ask': {
      const question = readQuestion(Object(fields.question));
      return question && isWhole(id) ? { type, id, question } : undefined;
    }
    default:
      return undefined;
  }
}

function readQuestion(fields: Fields): Question | undefined {
  const { about, place, file, description, expression, command, name, size, offset, data } = fields;
  switch (about) {
    case 'place':
      return isText(place) ? { about, place } : undefined;
    case 'file':
      return isText(file) ? { about, file } : undefined;
    case 'members':
      if (!isText(description) || !isText(expression) || !isText(command)) return undefined;
      return { about, description, expression, command };
    case 'probes':
      return { about };
    case 'program':
      return isText(command) ? { about, command } : undefined;
    case 'download': {
      const format = FORMATS.find((each) => each === fields.format);
      return format && { about, format };
    }
    case 'upload':
      if (!isText(name) || !isWhole(size) || !isWhole(offset) || !isText(data)) return undefined;
      return data.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(data)
        ? { about, name, size, offset, data }
        : undefined;
    default:
      return undefined;
  }
}

function fieldsOf(json: string): Fields {
  try {
    return { ...JSON.parse(json) };
  } catch {
    return {};
  }
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

function isFlag(value: unknown): value is boolean {
  return typeof value === 'boolean';
}

function isSafeguard(value: unknown): value is Safeguard {
  return isText(value) && Object.hasOwn(SAFEGUARDS, value);
}

function isWhole(value: unknown, least = 0, most = Number.MAX_SAFE_INTEGER): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;
}
