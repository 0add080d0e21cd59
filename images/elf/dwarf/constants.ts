// The numbers of the DWARF 5 standard, chapter 7, as far as C's types need them.

export const Tag = {
  ARRAY: 0x01,
  ENUMERATION: 0x04,
  PARAMETER: 0x05,
  MEMBER: 0x0d,
  POINTER: 0x0f,
  STRUCT: 0x13,
  FUNCTION_TYPE: 0x15,
  TYPEDEF: 0x16,
  UNION: 0x17,
  MORE_PARAMETERS: 0x18,
  SUBRANGE: 0x21,
  BASE: 0x24,
  CONST: 0x26,
  ENUMERATOR: 0x28,
  FUNCTION: 0x2e,
  VARIABLE: 0x34,
  VOLATILE: 0x35,
  RESTRICT: 0x37,
  ATOMIC: 0x47,
} as const;

export const Attribute = {
  LOCATION: 0x02,
  NAME: 0x03,
  BYTE_SIZE: 0x0b,
  BIT_OFFSET: 0x0c,
  BIT_SIZE: 0x0d,
  LOW_PC: 0x11,
  CONST_VALUE: 0x1c,
  PROTOTYPED: 0x27,
  UPPER_BOUND: 0x2f,
  ABSTRACT_ORIGIN: 0x31,
  COUNT: 0x37,
  MEMBER_LOCATION: 0x38,
  DECLARATION: 0x3c,
  ENCODING: 0x3e,
  SPECIFICATION: 0x47,
  TYPE: 0x49,
  DATA_BIT_OFFSET: 0x6b,
} as const;

export const Form = {
  ADDR: 0x01,
  BLOCK2: 0x03,
  BLOCK4: 0x04,
  DATA2: 0x05,
  DATA4: 0x06,
  DATA8: 0x07,
  STRING: 0x08,
  BLOCK: 0x09,
  BLOCK1: 0x0a,
  DATA1: 0x0b,
  FLAG: 0x0c,
  SDATA: 0x0d,
  STRP: 0x0e,
  UDATA: 0x0f,
  REF_ADDR: 0x10,
  REF1: 0x11,
  REF2: 0x12,
  REF4: 0x13,
  REF8: 0x14,
  REF_UDATA: 0x15,
  SEC_OFFSET: 0x17,
  EXPRLOC: 0x18,
  FLAG_PRESENT: 0x19,
  DATA16: 0x1e,
  LINE_STRP: 0x1f,
  IMPLICIT_CONST: 0x21,
  LOCLISTX: 0x22,
  RNGLISTX: 0x23,
} as const;

export const Encoding = { COMPLEX: 0x03, FLOAT: 0x04, SIGNED: 0x05, SIGNED_CHAR: 0x06 } as const;

export const UnitType = { COMPILE: 1, PARTIAL: 3 } as const;

export const OP_ADDR = 0x03;
