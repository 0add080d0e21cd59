/*
 * Processes and threads, as proc(5) on illumos describes them. A member that a translator leaves out is one that
 * illumos cannot work out in probe context either. What this kernel has no notion of, such as a zone, is 0.
 */

inline char SSLEEP = 1;
inline char SRUN = 2;
inline char SZOMB = 3;
inline char SSTOP = 4;
inline char SIDL = 5;
inline char SONPROC = 6;
inline char SWAIT = 7;

inline int PR_STOPPED = 0x1;
inline int PR_ASLEEP = 0x10;
inline int PR_IDLE = 0x200;
inline int PR_ISSYS = 0x1000;

/* Scripts test for these flags too, but nothing here sets them. */
inline int PR_ISTOP = 0x2;
inline int PR_DSTOP = 0x4;
inline int PR_STEP = 0x8;
inline int PR_PCINVAL = 0x20;
inline int PR_AGENT = 0x80;
inline int PR_DETACH = 0x100;
inline int PR_DAEMON = 0x400;
inline int PR_VFORKP = 0x2000;
inline int PR_ORPHAN = 0x4000;
inline int PR_FORK = 0x100000;
inline int PR_RLC = 0x200000;
inline int PR_KLC = 0x400000;
inline int PR_ASYNC = 0x800000;
inline int PR_MSACCT = 0x1000000;
inline int PR_BPTADJ = 0x2000000;
inline int PR_PTRACE = 0x4000000;
inline int PR_MSFORK = 0x8000000;

inline int PRFNSZ = 16;
inline int PRARGSZ = 80;
inline int PRCLSZ = 8;

inline char PR_MODEL_UNKNOWN = 0;
inline char PR_MODEL_ILP32 = 1;
inline char PR_MODEL_LP64 = 2;

/* What a thread may sleep on. Here every sleep, even for a mutex, is on a wait queue: a condition variable. */
inline char SOBJ_NONE = 0;
inline char SOBJ_MUTEX = 1;
inline char SOBJ_RWLOCK = 2;
inline char SOBJ_CV = 3;
inline char SOBJ_SEMA = 4;
inline char SOBJ_USER = 5;
inline char SOBJ_USER_PI = 6;
inline char SOBJ_SHUTTLE = 7;

typedef struct psinfo {
	int pr_flag;
	int pr_nlwp;
	int pr_nzomb;
	pid_t pr_pid;
	pid_t pr_ppid;
	pid_t pr_pgid;
	pid_t pr_sid;
	uid_t pr_uid;
	uid_t pr_euid;
	gid_t pr_gid;
	gid_t pr_egid;
	uintptr_t pr_addr;
	size_t pr_size;
	size_t pr_rssize;
	dev_t pr_ttydev;
	ushort_t pr_pctcpu;
	ushort_t pr_pctmem;
	timestruc_t pr_start;
	timestruc_t pr_time;
	timestruc_t pr_ctime;
	char pr_fname[16];
	char pr_psargs[80];
	int pr_wstat;
	int pr_argc;
	uintptr_t pr_argv;
	uintptr_t pr_envp;
	char pr_dmodel;
	taskid_t pr_taskid;
	projid_t pr_projid;
	poolid_t pr_poolid;
	zoneid_t pr_zoneid;
	ctid_t pr_contract;
} psinfo_t;

translator timestruc_t < hrtime_t nanoseconds > {
	tv_sec = nanoseconds / 1000000000;
	tv_nsec = nanoseconds % 1000000000;
};

/* The second definition of each is for a kernel without threads. */
inline int _pr_nlwp[struct proc *P] = P->thread_count;
inline int _pr_nlwp[struct proc *P] = P->state != PROC_ZOMBIE;
inline string _pr_name[struct thread *T] = T->name[0] ? stringof(T->name) : stringof(T->proc->name);
inline string _pr_name[struct thread *T] = stringof(T->proc->name);
inline int _pr_bindpro[struct thread *T] = `cpu_count > 1 && T->affinity == 1 << T->cpu->id ? T->cpu->id : -1;
inline int _pr_bindpro[struct thread *T] = -1;

translator psinfo_t < struct proc *P > {
	pr_flag = P->space == NULL && P->state != PROC_ZOMBIE ? PR_ISSYS : 0;
	pr_nlwp = _pr_nlwp[P];
	pr_nzomb = P->state == PROC_ZOMBIE;
	pr_pid = P->pid;
	pr_ppid = P->parent == NULL ? 0 : P->parent->pid;
	pr_pgid = P->pgid;
	pr_sid = P->sid;
	pr_uid = P->uid;
	pr_euid = P->uid;
	pr_gid = P->gid;
	pr_egid = P->gid;
	pr_addr = (uintptr_t)P;
	/* Every user process has the console. */
	pr_ttydev = P->space == NULL ? (dev_t)-1 : MAJOR_CONSOLE << 8 | 1;
	pr_start = xlate <timestruc_t> (walltimestamp - timestamp + P->start_time);
	pr_fname = P->name;
	pr_psargs = P->args;
	pr_wstat = P->state == PROC_ZOMBIE ? P->wait_status : 0;
	pr_argc = P->argc;
	pr_argv = P->argv;
	pr_envp = P->envp;
	pr_dmodel = PR_MODEL_LP64;
	pr_taskid = 0;
	pr_projid = 0;
	pr_poolid = 0;
	pr_zoneid = 0;
	pr_contract = 0;
};

translator psinfo_t < struct thread *T > {
	pr_flag = xlate <psinfo_t> (T->proc).pr_flag;
	pr_nlwp = xlate <psinfo_t> (T->proc).pr_nlwp;
	pr_nzomb = xlate <psinfo_t> (T->proc).pr_nzomb;
	pr_pid = xlate <psinfo_t> (T->proc).pr_pid;
	pr_ppid = xlate <psinfo_t> (T->proc).pr_ppid;
	pr_pgid = xlate <psinfo_t> (T->proc).pr_pgid;
	pr_sid = xlate <psinfo_t> (T->proc).pr_sid;
	pr_uid = xlate <psinfo_t> (T->proc).pr_uid;
	pr_euid = xlate <psinfo_t> (T->proc).pr_euid;
	pr_gid = xlate <psinfo_t> (T->proc).pr_gid;
	pr_egid = xlate <psinfo_t> (T->proc).pr_egid;
	pr_addr = xlate <psinfo_t> (T->proc).pr_addr;
	pr_ttydev = xlate <psinfo_t> (T->proc).pr_ttydev;
	pr_start = xlate <psinfo_t> (T->proc).pr_start;
	pr_fname = xlate <psinfo_t> (T->proc).pr_fname;
	pr_psargs = xlate <psinfo_t> (T->proc).pr_psargs;
	pr_wstat = xlate <psinfo_t> (T->proc).pr_wstat;
	pr_argc = xlate <psinfo_t> (T->proc).pr_argc;
	pr_argv = xlate <psinfo_t> (T->proc).pr_argv;
	pr_envp = xlate <psinfo_t> (T->proc).pr_envp;
	pr_dmodel = xlate <psinfo_t> (T->proc).pr_dmodel;
	pr_taskid = xlate <psinfo_t> (T->proc).pr_taskid;
	pr_projid = xlate <psinfo_t> (T->proc).pr_projid;
	pr_poolid = xlate <psinfo_t> (T->proc).pr_poolid;
	pr_zoneid = xlate <psinfo_t> (T->proc).pr_zoneid;
	pr_contract = xlate <psinfo_t> (T->proc).pr_contract;
};

typedef struct lwpsinfo {
	int pr_flag;
	id_t pr_lwpid;
	uintptr_t pr_addr;
	uintptr_t pr_wchan;
	char pr_stype;
	char pr_state;
	char pr_sname;
	char pr_nice;
	short pr_syscall;
	char pr_oldpri;
	char pr_cpu;
	int pr_pri;
	ushort_t pr_pctcpu;
	timestruc_t pr_start;
	timestruc_t pr_time;
	char pr_clname[8];
	char pr_name[16];
	processorid_t pr_onpro;
	processorid_t pr_bindpro;
	psetid_t pr_bindpset;
	lgrp_id_t pr_lgrp;
} lwpsinfo_t;

translator lwpsinfo_t < struct thread *T > {
	pr_flag = (T->state == THREAD_STOPPED ? PR_STOPPED : 0) |
	    (T->state == THREAD_SLEEPING && T->interruptible ? PR_ASLEEP : 0) |
	    (T->proc->space == NULL ? PR_ISSYS : 0) |
	    (T->proc->parent == NULL ? PR_IDLE : 0);
	pr_lwpid = T->tid;
	pr_addr = (uintptr_t)T;
	pr_wchan = (uintptr_t)T->waitq;
	pr_stype = T->waitq == NULL ? SOBJ_NONE : SOBJ_CV;
	pr_state = T->state == THREAD_RUNNING ? SONPROC :
	    T->state == THREAD_RUNNABLE ? SRUN :
	    T->state == THREAD_SLEEPING ? SSLEEP :
	    T->state == THREAD_STOPPED ? SSTOP :
	    T->state == THREAD_DEAD ? SZOMB : SIDL;
	pr_sname = T->state == THREAD_RUNNING ? 'O' :
	    T->state == THREAD_RUNNABLE ? 'R' :
	    T->state == THREAD_SLEEPING ? 'S' :
	    T->state == THREAD_STOPPED ? 'T' :
	    T->state == THREAD_DEAD ? 'Z' : 'I';
	pr_syscall = T->in_syscall ? T->syscall : 0;
	pr_pri = T->priority;
	pr_clname = T->proc->space == NULL ? "SYS" : "TS";
	pr_name = _pr_name[T];
	pr_onpro = T->cpu == NULL ? -1 : T->cpu->id;
	pr_bindpro = _pr_bindpro[T];
	pr_bindpset = -1;
	pr_lgrp = 0;
};

inline psinfo_t *curpsinfo = xlate <psinfo_t *> (curthread->proc);
inline lwpsinfo_t *curlwpsinfo = xlate <lwpsinfo_t *> (curthread);

inline string cwd = curthread->proc->cwd == NULL ? "<none>" : stringof(curthread->proc->cwd->path);
/* The kernel has no chroot. */
inline string root = "/";
