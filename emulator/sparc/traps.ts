/** Trap types of SPARC V9 and the UltraSPARC MMU. Type n enters the trap table at offset 32 n. */
export const Trap = {
  INSTRUCTION_FAULT: 0x08,
  ILLEGAL_INSTRUCTION: 0x10,
  PRIVILEGED_OPCODE: 0x11,
  FP_DISABLED: 0x20,
  CLEAN_WINDOW: 0x24,
  DATA_FAULT: 0x30,
  MISALIGNED: 0x34,
  PRIVILEGED_ACTION: 0x37,
  /** Add the interrupt's level. */
  INTERRUPT: 0x40,
  INSTRUCTION_MISS: 0x64,
  DATA_MISS: 0x68,
  DATA_PROTECTION: 0x6c,
  /** Add four times the WSTATE field, and OTHER_WINDOW if the window belongs to another address space. */
  SPILL: 0x80,
  FILL: 0xc0,
  OTHER_WINDOW: 0x20,
  /** Add the number in the `ta` instruction. */
  SOFTWARE: 0x100,
} as const;
