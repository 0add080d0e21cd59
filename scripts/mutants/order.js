// Which checks are meant for which files, the sharpest first. This decides only what is tried first on a mutant.
const MEANT_FOR = [
  [/dif\/(validator|operands)/, 'refusals/dif'],
  [/dif\/(vm|int64)|aggregators/, 'drops/sums drops/firings attacks/guest'],
  [/\/(buffer|speculations|aggregations|key-table)\./, 'drops/each drops/firings'],
  [/\/(dynamic|variables|variable-access)\./, 'drops/each bounds/stores bounds/allocations'],
  [/\/environment\./, 'drops/firings bounds/stores'],
  [/context\/(scratch|stores|space)\./, 'bounds/stores bounds/allocations'],
  [/\/access\./, 'attacks/privileges'],
  [/\/(loads|copies|memory|tuples|fault-state)\./, 'attacks/host bounds/stores'],
  [/subroutines\/|text-writer|\/fields\./, 'bounds/allocations attacks/host'],
  [/context\/actions\./, 'drops/firings refusals/destructive drops/each attacks/privileges'],
  [/probe-context\//, 'drops/firings context/dtrace drops/each'],
  [/decode|emulator\/x86\/operand|(x86|sparc)\/(site|reader)/, 'sites/kernel oracle/forms'],
  [/plockstat/, 'census/locks'],
  [/process\/(placement|scratch)/, 'census/user sites/library sites/long'],
  [/process\/|usdt|pid\//, 'census/user sites/user'],
  [/function-(probes|firing)/, 'census/user sites/kernel'],
  [/patching\//, 'sites/kernel'],
  [/syscall/, 'transparency/syscall counts/all'],
  [/profile/, 'refusals/destructive transparency/profile counts/all'],
  [/sdt\/(provider|sites)|fbt\/provider/, 'counts/all'],
  [/unsafe-contexts/, 'hostile/fbt'],
];

export const meantFor = (file) => MEANT_FOR.find(([files]) => files.test(file))?.[1].split(' ') ?? [];
