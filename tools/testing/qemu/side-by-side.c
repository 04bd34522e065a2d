// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs QEMU's Arm CPUs side by side in guest time, at a speed that the guest sets.
 *
 * Under -icount, QEMU runs one CPU until it idles, and its instructions advance the time of all
 * CPUs. Here each CPU has its own time, which only its own instructions advance. The CPU that is
 * furthest behind runs until it leads by LEAD_NS. The guest's clock is the latest time that any CPU
 * has reached, so it never runs backwards, and is within LEAD_NS of each CPU's own time.
 *
 * The linker puts the __wrap_ functions in the place of QEMU's own.
 */

#include "qemu/osdep.h"
#include "qemu/guest-random.h"
#include "qemu/main-loop.h"
#include "qemu/timer.h"
#include "sysemu/cpu-timers.h"
#include "sysemu/cpus.h"
#include "hw/irq.h"
#include "exec/exec-all.h"
#include "cpu.h"
#include "cpregs.h"

#include "accel/tcg/tcg-accel-ops.h"
#include "accel/tcg/tcg-accel-ops-icount.h"
#include "accel/tcg/tcg-accel-ops-rr.h"

#define MAX_CPUS	8
#define LEAD_NS		50
#define FRACTION_BITS	20
/* The largest value of QEMU's instruction counter. */
#define MAX_BUDGET	UINT16_MAX

/* The numbers of the registers that drivers/sim/cpu.h describes. */
enum { REG_STALL, REG_MIPS, REG_ALARM };

struct cpu_time {
	int64_t ns;
	int64_t fraction;
	bool idle;
};

static struct cpu_time times[MAX_CPUS];
static int64_t clock_ns;
static uint64_t speed_mips = 1000;
/* The duration of an instruction in ns, shifted left by FRACTION_BITS. */
static int64_t instruction_ns = 1 << FRACTION_BITS;
static int64_t instructions_charged;
/* The CPU that is running. While it has the clock stopped, no other CPU runs. */
static CPUState *active;
static bool clock_stopped;
/* A stall that the active CPU has requested. It ends in the future, and must not move the clock. */
static int64_t stall_ns;
/* Set only in the CPUs' thread, while it runs guest code. */
static __thread bool executing;
/* Set when a timer has been moved to an earlier time, or there is work for a CPU. */
static bool kicked;
static QEMUTimer *alarm_timer;

static void charge_instructions(void)
{
	struct cpu_time *time = &times[active->cpu_index];
	int64_t instructions = icount_get_raw();

	if (!clock_stopped)
		time->fraction += (instructions - instructions_charged) * instruction_ns;
	instructions_charged = instructions;
	time->ns += time->fraction >> FRACTION_BITS;
	time->fraction &= BIT(FRACTION_BITS) - 1;
	qatomic_set_i64(&clock_ns, MAX(clock_ns, time->ns));
}

int64_t __wrap_icount_get(void)
{
	if (executing)
		charge_instructions();

	return qatomic_read_i64(&clock_ns);
}

/* run_cpus() skips idle time itself. */
void __wrap_icount_start_warp_timer(void)
{
}

void __wrap_rr_kick_vcpu_thread(CPUState *cpu)
{
	qatomic_set(&kicked, true);
	cpu_exit(qatomic_read(&active));
}

/* Ends the active CPU's turn, whose length ignored the interrupted CPU if that was idle. */
void __wrap_icount_handle_interrupt(CPUState *cpu, int mask)
{
	tcg_handle_interrupt(cpu, mask);
	if (executing && cpu != active)
		cpu_exit(active);
}

static uint64_t stop_clock(CPUARMState *env, const ARMCPRegInfo *reg)
{
	charge_instructions();
	clock_stopped = true;

	return clock_ns;
}

static void stall(CPUARMState *env, const ARMCPRegInfo *reg, uint64_t ns)
{
	charge_instructions();
	clock_stopped = false;
	stall_ns = MIN(ns, NANOSECONDS_PER_SECOND);
	cpu_exit(active);
}

static uint64_t get_mips(CPUARMState *env, const ARMCPRegInfo *reg)
{
	return speed_mips;
}

static void set_mips(CPUARMState *env, const ARMCPRegInfo *reg, uint64_t mips)
{
	charge_instructions();
	speed_mips = MIN(MAX(mips, 1), UINT32_MAX);
	instruction_ns = DIV_ROUND_UP(1000 << FRACTION_BITS, speed_mips);
	cpu_exit(active);
}

/* The alarm borrows the interrupt of CPU 0's physical timer, which a kernel at EL1 leaves off. */
static void set_alarm_level(bool level)
{
	qemu_set_irq(ARM_CPU(first_cpu)->gt_timer_outputs[GTIMER_PHYS], level);
}

static void alarm_expired(void *unused)
{
	set_alarm_level(true);
}

static void set_alarm(CPUARMState *env, const ARMCPRegInfo *reg, uint64_t ns)
{
	set_alarm_level(false);
	if (ns < INT64_MAX)
		timer_mod(alarm_timer, ns);
	else
		timer_del(alarm_timer);
}

static void define_register(CPUState *cpu, const char *name, int number, CPReadFn *read,
			    CPWriteFn *write)
{
	ARMCPRegInfo reg = {
		.name = name,
		.type = ARM_CP_IO | ARM_CP_NO_RAW,
		.access = read ? PL1_RW : PL1_W,
		.crm = 15,
		.readfn = read,
		.writefn = write,
	};

	if (arm_feature(&ARM_CPU(cpu)->env, ARM_FEATURE_AARCH64)) {
		reg.state = ARM_CP_STATE_AA64;
		reg.opc0 = 3;
		reg.crn = 15;
		reg.opc2 = number;
	} else {
		reg.type |= ARM_CP_64BIT;
		reg.cp = 15;
		reg.opc1 = number;
	}
	define_one_arm_cp_reg(ARM_CPU(cpu), &reg);
}

/* Returns the CPU that is furthest behind, apart from @except, or NULL if all are idle. */
static CPUState *find_last(CPUState *except)
{
	CPUState *cpu, *last = NULL;

	CPU_FOREACH(cpu) {
		if (cpu != except && !times[cpu->cpu_index].idle &&
		    (!last || times[cpu->cpu_index].ns < times[last->cpu_index].ns))
			last = cpu;
	}

	return last;
}

static void note_idle_cpus(void)
{
	CPUState *cpu;

	CPU_FOREACH(cpu) {
		struct cpu_time *time = &times[cpu->cpu_index];

		if (time->idle)
			time->ns = MAX(time->ns, clock_ns);
		time->idle = !cpu_can_run(cpu) || (cpu->halted && !cpu_has_work(cpu));
	}
}

/* Returns for how long the active CPU may run, which is not positive if its turn is over. */
static int64_t turn_left_ns(int64_t until)
{
	const struct cpu_time *time = &times[active->cpu_index];
	CPUState *other = find_last(active);

	if (other)
		until = MIN(until, times[other->cpu_index].ns + LEAD_NS);

	return time->idle ? 0 : until - time->ns;
}

static void execute(int64_t budget)
{
	int exit_reason;

	active->icount_budget = MIN(budget, MAX_BUDGET);
	cpu_neg(active)->icount_decr.u16.low = active->icount_budget;
	executing = true;
	exit_reason = tcg_cpus_exec(active);
	executing = false;
	icount_process_data(active);
	charge_instructions();
	times[active->cpu_index].ns += stall_ns;
	stall_ns = 0;

	/* The CPU is waiting for a lock, so restart the clock to let the lock's holder run. */
	if (exit_reason == EXCP_YIELD)
		clock_stopped = false;
}

static void run_cpus(int64_t until)
{
	int64_t left_ns, spare;
	CPUState *last;

	while (clock_ns < until && !qatomic_read(&kicked)) {
		note_idle_cpus();
		if (clock_stopped) {
			execute(MAX_BUDGET);
			continue;
		}

		left_ns = turn_left_ns(until);
		if (left_ns > 0) {
			spare = (left_ns << FRACTION_BITS) - times[active->cpu_index].fraction;
			execute(DIV_ROUND_UP(spare, instruction_ns));
			continue;
		}

		last = find_last(NULL);
		if (last && times[last->cpu_index].ns < until)
			qatomic_set(&active, last);
		else
			qatomic_set_i64(&clock_ns, until);
	}
}

static void *cpu_thread(void *unused)
{
	int64_t wait_ns;
	CPUState *cpu;

	rcu_register_thread();
	tcg_register_thread();
	qemu_guest_random_seed_thread_part2(active->random_seed);
	qemu_mutex_lock_iothread();
	qemu_thread_get_self(active->thread);
	cpu_thread_signal_created(active);

	for (;;) {
		qatomic_mb_set(&kicked, false);
		CPU_FOREACH(cpu) {
			current_cpu = cpu;
			qemu_wait_io_event_common(cpu);
		}
		qemu_clock_run_timers(QEMU_CLOCK_VIRTUAL);
		wait_ns = qemu_clock_deadline_ns_all(QEMU_CLOCK_VIRTUAL, QEMU_TIMER_ATTR_ALL);

		if (wait_ns < 0 || !cpu_can_run(first_cpu)) {
			if (all_cpu_threads_idle()) {
				qemu_cond_wait_iothread(first_cpu->halt_cond);
				continue;
			}
			wait_ns = NANOSECONDS_PER_SECOND;
		}

		qemu_mutex_unlock_iothread();
		run_cpus(clock_ns + MIN(wait_ns, NANOSECONDS_PER_SECOND));
		qemu_mutex_lock_iothread();
	}

	return NULL;
}

void __wrap_rr_start_vcpu_thread(CPUState *cpu)
{
	static struct QemuThread thread;
	static struct QemuCond wake;

	g_assert(icount_enabled() && cpu->cpu_index < MAX_CPUS);

	define_register(cpu, "FEWWIRE_STALL", REG_STALL, stop_clock, stall);
	define_register(cpu, "FEWWIRE_MIPS", REG_MIPS, get_mips, set_mips);
	define_register(cpu, "FEWWIRE_ALARM", REG_ALARM, NULL, set_alarm);

	tcg_cpu_init_cflags(cpu, false);
	cpu->can_do_io = true;
	cpu->thread = &thread;
	cpu->halt_cond = &wake;
	cpu->created = active;
	if (active)
		return;

	active = cpu;
	alarm_timer = timer_new_ns(QEMU_CLOCK_VIRTUAL, alarm_expired, NULL);
	qemu_cond_init(&wake);
	qemu_thread_create(&thread, "CPUs", cpu_thread, NULL, QEMU_THREAD_JOINABLE);
}
