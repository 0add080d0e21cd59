/** The `monitor` commands that tell what gdb cannot know. */

import type { System } from '../../api/system.js';
import { faultName } from '../../dtrace/consumer/problems.js';
import { hex, hexBytes } from '../../dtrace/dif/hex.js';
import type { Probe } from '../../dtrace/probe.js';
import { CorruptRecordError, type ErrorRecord, type TraceRecord } from '../../dtrace/runtime/interface.js';
import { formatAddress } from '../../emulator/address.js';
import type { Module } from '../../kernel/model/module.js';
import { kernelPatcher } from '../../providers/patching/kernel-patcher.js';
import { tracedProcesses } from '../../providers/patching/process/traced.js';
import type { Site } from '../../providers/patching/site.js';
import { nameOf } from '../explain/code.js';
import { describe } from '../explain/record.js';

const MONITOR_HELP = `monitor processes       the guest's processes
monitor probes [TEXT]   the enabled probes, and the instructions that are patched for them
monitor firing          the probe that each CPU is firing
monitor records [TEXT]  the records that no consumer has read yet
monitor follow PROGRAM  the program that breakpoints and watchpoints at users' addresses are for, or "any"`;

const fullName = (probe: Probe) => [probe.provider, probe.module, probe.function, probe.name].join(':');
const row = (widths: readonly number[], ...cells: (string | number)[]) =>
  cells.map((cell, i) => String(cell).padStart(widths[i] ?? 0)).join('  ');

function processes({ guest }: System): string[] {
  const lines = guest.processes.list().map(({ address, pid, ppid, name, zombie }) => {
    const cpus = guest.cpus.filter((context) => context.proc() === address).map(({ cpu }) => cpu);
    const state = zombie ? 'zombie' : cpus.length > 0 ? `CPU ${cpus}` : '-';
    return row([5, 5, 18, 8], pid, ppid, formatAddress(address), state, name);
  });
  return [row([5, 5, 18, 8], 'PID', 'PPID', 'struct proc *', 'ON', 'NAME'), ...lines];
}

function probes({ guest, framework }: System, text: string): string[] {
  const { enabled } = framework.inspect();
  const line = (owner: string, module: Module | undefined, { address, trap, covered }: Site) => {
    const name = module ? nameOf(module, address) : '';
    return row([8, 18], owner, formatAddress(address), `${hexBytes(trap)} over ${hexBytes(covered)}`, name);
  };
  const sites = [
    ...kernelPatcher(guest.machine, guest.kernel).patchedSites.map((site) => line('kernel', guest.kernelText, site)),
    ...guest.processes.list().flatMap(({ address, pid }) => {
      const patcher = tracedProcesses(guest).patcherIfAny(address);
      return (
        patcher?.patchedSites.map((site) => line(`pid ${pid}`, patcher.placementAt(site.address)?.module, site)) ?? []
      );
    }),
  ];
  const chosen = (lines: string[]) => lines.filter((each) => each.includes(text));
  return [
    `Enabled probes: ${enabled.length}`,
    ...chosen(enabled.map((probe) => row([8], probe.id, fullName(probe)))),
    `Patched sites: ${sites.length}`,
    ...chosen(sites),
  ];
}

function firing({ framework }: System): string[] {
  return framework
    .inspect()
    .firing.map((probe, cpu) => `CPU ${cpu} is ${probe ? `firing ${fullName(probe)}` : 'not in probe context'}`);
}

function records({ guest, framework }: System, text: string): string[] {
  const contents = (record: TraceRecord | ErrorRecord) =>
    record.kind === 'error'
      ? `error: ${faultName(record.fault)} (${hex(record.value)})`
      : record.values.flatMap((values) => values.map((datum) => describe(datum, guest))).join(' ');
  const lines = framework.inspect().unread.flatMap((unread, consumer) => {
    const found: (TraceRecord | ErrorRecord)[] = [];
    const damage: string[] = [];
    try {
      for (const record of unread) found.push(record);
    } catch (error) {
      if (!(error instanceof CorruptRecordError)) throw error;
      damage.push(error.message);
    }
    const shown = found
      .sort((a, b) => a.timestamp - b.timestamp)
      .map((each) => row([3, 12], each.cpu, each.timestamp, fullName(each.enabled.probe), contents(each)))
      .filter((each) => each.includes(text));
    const heading = row([3, 12], 'CPU', 'TIMESTAMP', 'PROBE, AND VALUES');
    return [`Unread records of consumer ${consumer + 1}: ${found.length}`, heading, ...shown, ...damage];
  });
  return lines.length > 0 ? lines : ['Nobody is tracing.'];
}

const COMMANDS = new Map(Object.entries({ processes, probes, firing, records }));

export function monitor(system: System, command: string, text: string): string {
  return COMMANDS.get(command)?.(system, text).join('\n') ?? MONITOR_HELP;
}
