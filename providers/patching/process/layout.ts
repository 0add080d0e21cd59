/** Where the structures of kernel/include/pid.h are. */
import type { KernelLayout } from '../../../kernel/model/layout.js';

export type PidLayout = ReturnType<typeof pidLayout>;

export function pidLayout(layout: KernelLayout) {
  const inSpace = (member: string) => layout.offset('address_space', `pid.${member}`);
  const inThread = (member: string) => layout.offset('thread', `pid.${member}`);
  return {
    threadProc: layout.offset('thread', 'proc'),
    procSpace: layout.offset('proc', 'space'),
    space: { tracer: inSpace('tracer'), wanted: inSpace('wanted'), scratch: inSpace('scratch') },
    thread: { copy: inThread('copy'), pc: inThread('pc'), next: inThread('next'), fired: inThread('fired') },
    messages: layout.elements('pid_messages', 'pid_message'),
    message: layout.offsets('pid_message', 'purpose', 'address', 'page', 'pte'),
    announce: layout.constant('PID_ANNOUNCE'),
    patch: layout.constant('PID_PATCH'),
    clean: layout.constant('PID_CLEAN'),
    scratchSize: layout.constant('PID_SCRATCH_SIZE'),
    // A kernel that knows nothing of libraries has one address, and not an array.
    scratchCount: layout.has('address_space', 'pid.version') ? layout.length('address_space', 'pid.scratch') : 1,
    trap: layout.address('pid_tracer_trap'),
    watching: layout.address('pid_watching'),
  };
}
