/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Access to the CPU registers that tools/testing/qemu adds to QEMU. They exist only when the
 * guest runs as a machine (see machine.h). Times are in nanoseconds of QEMU's virtual clock.
 */
#ifndef FEWWIRE_SIM_CPU_H
#define FEWWIRE_SIM_CPU_H

#include <linux/stringify.h>
#include <linux/types.h>

#define SIM_REG_STALL	0
#define SIM_REG_MIPS	1
#define SIM_REG_ALARM	2

#if defined(CONFIG_ARM64)
#define SIM_CPU_READ(reg)	"mrs %0, s3_0_c15_c15_" __stringify(reg)
#define SIM_CPU_WRITE(reg)	"msr s3_0_c15_c15_" __stringify(reg) ", %0"
#elif defined(CONFIG_ARM)
#define SIM_CPU_READ(reg)	"mrrc p15, " __stringify(reg) ", %Q0, %R0, c15"
#define SIM_CPU_WRITE(reg)	"mcrr p15, " __stringify(reg) ", %Q0, %R0, c15"
#else
/* Other architectures have no machines, so the accesses become assembler comments. */
#define SIM_CPU_READ(reg)	"/* " __stringify(reg) " */"
#define SIM_CPU_WRITE(reg)	SIM_CPU_READ(reg)
#endif

/* Stop the clock and return the time. No other CPU runs until sim_cpu_stall() is called. */
static __always_inline s64 sim_cpu_stop_clock(void)
{
	s64 now;

	asm volatile(SIM_CPU_READ(SIM_REG_STALL) : "=r" (now) : : "memory");

	return now;
}

/* Restart the clock, and stall this CPU for @ns. */
static __always_inline void sim_cpu_stall(u64 ns)
{
	asm volatile(SIM_CPU_WRITE(SIM_REG_STALL) : : "r" (ns) : "memory");
}

/* Return the speed that all CPUs share, in millions of instructions per second. */
static inline u32 sim_cpu_get_mips(void)
{
	u64 mips;

	asm volatile(SIM_CPU_READ(SIM_REG_MIPS) : "=r" (mips));

	return mips;
}

static inline void sim_cpu_set_mips(u64 mips)
{
	asm volatile(SIM_CPU_WRITE(SIM_REG_MIPS) : : "r" (mips));
}

/* Assert the physical timer's interrupt on CPU 0 from @time on. S64_MAX disables it. */
static inline void sim_cpu_set_alarm(s64 time)
{
	asm volatile(SIM_CPU_WRITE(SIM_REG_ALARM) : : "r" (time));
}

#endif /* FEWWIRE_SIM_CPU_H */
