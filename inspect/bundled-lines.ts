/**
 * Lines of source for the bundled programs. They are installed without DWARF, so that `ls` and `wc` show small files and
 * reading them is quick. Their line tables are in the package instead, each under the checksum of its program.
 */
import { existsSync, readFileSync } from 'node:fs';
import type { Address } from '../emulator/cpu.js';
import { allOf } from '../images/contents.js';
import { crc32 } from '../images/elf/debug-file.js';
import { LineTable, type SourceLine } from '../images/elf/dwarf/lines.js';
import { Elf } from '../images/elf/elf.js';
import { readTar } from '../images/tar.js';
import { Module } from '../kernel/model/module.js';
import { packageUrl } from './package-files.js';

/** None of them comes near this, and a checksum of anything much larger would take a while. */
const LARGEST_PROGRAM = 2 ** 20;

const known = new WeakMap<Module, Module>();

class BundledProgram extends Module {
  constructor(
    { name, file, bias }: Module,
    private readonly lines: LineTable,
  ) {
    super(name, file, bias);
  }

  override lineAt(address: Address): SourceLine | undefined {
    return this.lines.at(address - this.bias);
  }
}

/** The same module, with its lines if it is one of the bundled programs. */
export function withBundledLines(module: Module): Module {
  let found = known.get(module);
  if (!found) {
    const lines = module.file.holderOf('.debug_line') ? undefined : findLines(module.elf);
    found = lines ? new BundledProgram(module, lines) : module;
    known.set(module, found);
  }
  return found;
}

/** What a program's table is called in the archive. scripts/pack-lines.js writes that. */
export function nameOfLines(program: Uint8Array): string {
  return `${program.length}-${crc32(program)}`;
}

function findLines(program: Elf | undefined): LineTable | undefined {
  if (!program?.architecture || program.bytes.length > LARGEST_PROGRAM) return undefined;
  const path = `images/prebuilt/${program.architecture}-lines.tar`;
  if (!existsSync(packageUrl(path))) return undefined;
  const wanted = nameOfLines(program.bytes);
  const member = readTar(readFileSync(packageUrl(path)), path).find(({ name }) => name === wanted);
  return member && new LineTable(new Elf(allOf(member.data), path));
}
