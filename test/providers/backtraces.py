# For gdb: stops at each instruction of the step_ functions, and prints the backtrace as a line of addresses.
import re

import gdb

# Where pc and npc are among the hexadecimal digits of all the registers.
SPARC_PC = 1024

gdb.execute("set backtrace past-main on")
gdb.execute("handle SIGUSR1 nostop noprint pass")

architecture = gdb.newest_frame().architecture()
for start, size in re.findall(r"(\w+):(\w+)", gdb.convenience_variable("functions").string()):
    for instruction in architecture.disassemble(int(start), int(start) + int(size) - 1):
        # QEMU does not say which kind it stopped at, so gdb would mistake a software one for its neighbour.
        gdb.Breakpoint("*%d" % instruction["addr"], gdb.BP_HARDWARE_BREAKPOINT, internal=True)


def run_with(registers):
    # gdb refuses to set the pc of a frame that it cannot unwind, so this asks QEMU directly.
    gdb.selected_inferior().connection.send_packet(b"G" + registers)
    gdb.execute("maintenance flush register-cache")
    gdb.execute("continue")


def flush_windows():
    "gdb looks for SPARC's older windows on the stack, where a kernel would have put them. QEMU does not."
    registers = gdb.selected_inferior().connection.send_packet("g")
    flush = int(gdb.parse_and_eval("(long)&flush_windows"))
    run_with(registers[:SPARC_PC] + b"%016x%016x" % (flush, flush + 4) + registers[SPARC_PC + 32 :])
    run_with(registers)  # It stops again at once.


has_windows = architecture.name().startswith("sparc")
if has_windows:
    gdb.execute("break *(char *)&flush_windows + 4")
gdb.execute("set breakpoint always-inserted on")
gdb.execute("continue")
while gdb.selected_inferior().pid:
    if has_windows:
        flush_windows()
    frame, addresses = gdb.newest_frame(), []
    while frame:
        addresses.append(frame.pc())
        frame = frame.older()
    print("stack", *addresses)
    gdb.execute("continue")
