import type { Architecture } from './cpu.js';
import type { Board, ProcessorModel } from './processor.js';
import { SparcProcessor } from './sparc/processor.js';
import { X86Processor } from './x86/processor.js';

export const PROCESSORS: Record<Architecture, (board: Board) => ProcessorModel> = {
  x86_64: (board) => new X86Processor(board),
  sparc64: (board) => new SparcProcessor(board),
};
