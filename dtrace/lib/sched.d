/* Processors. The machine has one processor set, one chip and one locality group. */

/* A processor here is always on line. */
inline int P_OFFLINE = 1;
inline int P_ONLINE = 2;
inline int P_FAULTED = 4;
inline int P_POWEROFF = 5;
inline int P_NOINTR = 6;
inline int P_SPARE = 7;

typedef struct processor_info {
	int pi_state;
	char pi_processor_type[16];
	char pi_fputypes[32];
	int pi_clock;
} processor_info_t;

/*
 * The types have illumos's names. R_R0 tells the guests apart: a result comes back in register 0 on x86, but not on SPARC.
 * The clock is in MHz. Guest time is counted at a nominal 1 GHz.
 */
translator processor_info_t < struct cpu *C > {
	pi_state = P_ONLINE;
	pi_processor_type = R_R0 == 0 ? "i386" : "sparcv9";
	pi_fputypes = R_R0 == 0 ? "i387 compatible" : "sparcv9";
	pi_clock = 1000;
};

typedef struct cpuinfo {
	processorid_t cpu_id;
	psetid_t cpu_pset;
	chipid_t cpu_chip;
	lgrp_id_t cpu_lgrp;
	processor_info_t cpu_info;
} cpuinfo_t;

translator cpuinfo_t < struct cpu *C > {
	cpu_id = C->id;
	cpu_pset = 0;
	cpu_chip = 0;
	cpu_lgrp = 0;
	cpu_info = xlate <processor_info_t> (C);
};

inline cpuinfo_t *curcpu = xlate <cpuinfo_t *> (&`cpus[0] + cpu);
inline psetid_t pset = curcpu->cpu_pset;
inline chipid_t chip = curcpu->cpu_chip;
inline lgrp_id_t lgrp = curcpu->cpu_lgrp;
