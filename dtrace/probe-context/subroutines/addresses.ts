/** The subroutines that write network addresses as text. Each takes a pointer to the address. */
import { Fault } from '../../dif/numbers.js';
import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';

// The guest uses Linux's numbers.
const AF_INET = 2;
const AF_INET6 = 10;
const ARPHRD_ETHER = 1;
const ARPHRD_INFINIBAND = 32;

const GROUPS = 8;

export const inet_ntoa = (workspace: Workspace, to: number) => giveIpv4(workspace, 0, to);
export const inet_ntoa6 = (workspace: Workspace, to: number) => giveIpv6(workspace, 0, false, to);

/** inet_ntop(family, address) */
export function inet_ntop(workspace: Workspace, to: number): void {
  const family = workspace.tuples.signed(0);
  if (family === AF_INET) giveIpv4(workspace, 1, to);
  else if (family === AF_INET6) giveIpv6(workspace, 1, true, to);
  else workspace.fault.raise(Fault.IllegalOperation);
}

/** link_ntop(hardware type, address) */
export function link_ntop(workspace: Workspace, to: number): void {
  const { bytes, text } = workspace;
  const type = workspace.tuples.signed(0);
  if (type !== ARPHRD_ETHER && type !== ARPHRD_INFINIBAND) {
    workspace.fault.raise(Fault.IllegalOperation);
    return;
  }
  const size = type === ARPHRD_ETHER ? 6 : 20;
  const address = begin(workspace, 1, size);
  if (address === FAILED) return;
  for (let at = address; at < address + size; at++) {
    if (at > address) text.putAscii(':');
    text.putDigit(bytes[at] >> 4);
    text.putDigit(bytes[at] & 15);
  }
  text.finish(to);
}

/** Brings the address in and starts the result. Returns the address's offset, or FAILED. */
function begin({ tuples, copies, text }: Workspace, argument: number, size: number): number {
  const address = copies.localBytes(tuples.low(argument), tuples.high(argument), size);
  return address !== FAILED && text.begin() ? address : FAILED;
}

function giveIpv4(workspace: Workspace, argument: number, to: number): void {
  const address = begin(workspace, argument, 4);
  if (address === FAILED) return;
  putDotted(workspace, address);
  workspace.text.finish(to);
}

/** An IPv4 address within an IPv6 one is written with dots. Only inet_ntop shows the prefix before it. */
function giveIpv6(workspace: Workspace, argument: number, withPrefix: boolean, to: number): void {
  const { bytes, text } = workspace;
  const address = begin(workspace, argument, 2 * GROUPS);
  if (address === FAILED) return;
  const leadingZeros = zerosFrom(bytes, address, 0);
  const mapped = leadingZeros === 5 && groupAt(bytes, address, 5) === 0xffff;
  if (mapped || leadingZeros === 6) {
    if (withPrefix) text.putAscii(mapped ? '::ffff:' : '::');
    putDotted(workspace, address + 12);
  } else {
    putGroups(workspace, address);
  }
  text.finish(to);
}

function putDotted({ bytes, text }: Workspace, address: number): void {
  for (let index = 0; index < 4; index++) {
    if (index > 0) text.putAscii('.');
    text.putNumber(bytes[address + index], 10);
  }
}

/** As RFC 5952 asks, "::" stands for the first of the longest runs of two or more zero groups. */
function putGroups({ bytes, text }: Workspace, address: number): void {
  let gapStart = -1;
  let gapEnd = -1;
  for (let group = 0; group < GROUPS; group++) {
    const zeros = zerosFrom(bytes, address, group);
    if (zeros < 2 || zeros <= gapEnd - gapStart) continue;
    gapStart = group;
    gapEnd = group + zeros;
  }
  for (let group = 0; group < GROUPS; group++) {
    if (group === gapStart) text.putAscii('::');
    if (group >= gapStart && group < gapEnd) continue;
    if (group > 0 && group !== gapEnd) text.putAscii(':');
    text.putNumber(groupAt(bytes, address, group), 16);
  }
}

function zerosFrom(bytes: Uint8Array, address: number, first: number): number {
  let group = first;
  while (group < GROUPS && groupAt(bytes, address, group) === 0) group++;
  return group - first;
}

function groupAt(bytes: Uint8Array, address: number, group: number): number {
  return (bytes[address + 2 * group] << 8) | bytes[address + 2 * group + 1];
}
