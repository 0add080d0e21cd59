/** A browser may send anything. Only what is checked here, field by field, goes any further. */
import { SAFEGUARDS, type Safeguard } from '../api/boot-options.js';
import type { Request } from './protocol.js';

const LARGEST_TERMINAL = 1000;

/** Undefined if the text is no request. */
export function readRequest(json: string, architectures: readonly string[]): Request | undefined {
  const { type, arch, sabotage, text, rows, columns, paused, script, command, options } = fieldsOf(json);
  switch (type) {
    case 'boot':
      if (!isText(arch) || !architectures.includes(arch) || !Array.isArray(sabotage)) return undefined;
      return sabotage.every(isSafeguard) ? { type, arch, sabotage } : undefined;
    case 'keys':
      return isText(text) ? { type, text } : undefined;
    case 'resize':
      return isSize(rows) && isSize(columns) ? { type, rows, columns } : undefined;
    case 'pause':
      return typeof paused === 'boolean' ? { type, paused } : undefined;
    case 'run':
      return isText(script) && isText(command) && isText(options) ? { type, script, command, options } : undefined;
    case 'stop':
      return { type };
    default:
      return undefined;
  }
}

function fieldsOf(json: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(json) };
  } catch {
    return {};
  }
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

function isSafeguard(value: unknown): value is Safeguard {
  return isText(value) && Object.hasOwn(SAFEGUARDS, value);
}

function isSize(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= LARGEST_TERMINAL;
}
