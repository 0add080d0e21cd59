/** What to use here in place of the members of Solaris's own structures that scripts most often reach for. */

// biome-ignore format: a table
const INSTEAD: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  'struct thread': {
    t_pri: 'curlwpsinfo->pr_pri, or the member priority', t_epri: 'curlwpsinfo->pr_pri, or the member priority',
    t_procp: 'the member proc, or curpsinfo', t_lwp: 'curlwpsinfo', t_cpu: 'the member cpu, or curcpu',
    t_tid: 'tid', t_did: 'tid', t_state: 'curlwpsinfo->pr_state, or the member state',
    t_sysnum: 'curlwpsinfo->pr_syscall', t_wchan: 'curlwpsinfo->pr_wchan', t_lwpchan: 'curlwpsinfo->pr_wchan',
    t_sobj_ops: 'curlwpsinfo->pr_stype', t_cid: 'curlwpsinfo->pr_clname', t_flag: 'curlwpsinfo->pr_flag',
    t_cred: 'uid and gid', t_pil: 'ipl', t_intr: 'ipl', t_name: 'curlwpsinfo->pr_name', t_stk: 'stack()',
  },
  'struct proc': {
    p_pidp: 'pid, or the member pid', p_pid: 'pid, or the member pid', p_ppid: 'ppid', p_parent: 'the member parent',
    p_user: 'execname, curpsinfo->pr_psargs, cwd or fds[]', p_cred: 'uid and gid', p_zone: 'zonename',
    p_as: 'the member space', p_stat: 'the member state', p_flag: 'curpsinfo->pr_flag', p_exec: 'execname',
    p_pgidp: 'curpsinfo->pr_pgid', p_sessp: 'curpsinfo->pr_sid', p_lwpcnt: 'curpsinfo->pr_nlwp',
    p_model: 'curpsinfo->pr_dmodel', p_task: 'curpsinfo->pr_taskid', p_mstart: 'curpsinfo->pr_start',
  },
  'struct cpu': { cpu_id: 'cpu, or the member id', cpu_thread: 'curthread' },
  'struct file': { f_vnode: 'fds[fd].fi_pathname', f_offset: 'fds[fd].fi_offset', f_flag: 'fds[fd].fi_oflags' },
};

const PREFIXES: Readonly<Record<string, string>> = { 'struct thread': 't_', 'struct proc': 'p_', 'struct cpu': 'cpu_' };

/** `owner` is one of the kernel's structures, which lacks `member`. */
export function solarisMemberHint(owner: string, member: string): string | undefined {
  const known = INSTEAD[owner] ?? {};
  if (Object.hasOwn(known, member)) return `${member} is Solaris's: here use ${known[member]}`;
  if (!(owner in PREFIXES) || !member.startsWith(PREFIXES[owner])) return undefined;
  return `${member} is Solaris's, and this kernel has its own ${owner}: print() of one shows its members`;
}
