// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "alarm": a one-shot timer, which serves as the parent interrupt of the GPIO chip.
 *
 * An hrtimer is a poor substitute for a pin's interrupt: after a long callback, the kernel's
 * hang detection delays all hrtimers for as long again. So the alarm uses the Arm CPU's
 * physical timer, which a kernel at EL1 leaves unused, if the device tree gives its interrupt.
 * With the timing of a real board (board->machine), QEMU raises that interrupt itself, always on
 * CPU 0 and with a finer resolution than the kernel's clock.
 */

#include <linux/fewwire-compat.h>
#include <linux/interrupt.h>
#include <linux/math64.h>
#include <linux/platform_device.h>
#include <linux/smp.h>

#include <clocksource/arm_arch_timer.h>

#include "board.h"
#include "cpu.h"

#ifdef CONFIG_ARM_ARCH_TIMER
#include <asm/arch_timer.h>

static void sim_alarm_set_enabled(bool on)
{
	arch_timer_reg_write_cp15(ARCH_TIMER_PHYS_ACCESS, ARCH_TIMER_REG_CTRL,
				  on ? ARCH_TIMER_CTRL_ENABLE : 0);
}

static void sim_alarm_load(u64 counts)
{
	arch_timer_reg_write_cp15(ARCH_TIMER_PHYS_ACCESS, ARCH_TIMER_REG_CVAL,
				  __arch_counter_get_cntpct() + counts);
}
#else
static void sim_alarm_set_enabled(bool on) { }
static void sim_alarm_load(u64 counts) { }
#endif

static DEFINE_PER_CPU(struct sim_board *, sim_alarm_board);

/* Set the alarm for the time @due. It may fire early. Needs the board's lock. */
void sim_alarm_set(struct sim_board *board, s64 due)
{
	struct sim_alarm *alarm = &board->alarm;
	u64 wait_ns;

	alarm->due = due;
	if (board->machine) {
		sim_cpu_set_alarm(due);
		return;
	}
	if (!alarm->irq) {
		hrtimer_start(&alarm->timer, ns_to_ktime(due), HRTIMER_MODE_ABS_HARD);
		return;
	}

	wait_ns = clamp_t(s64, due - sim_clock_read(&board->clock), 0, NSEC_PER_SEC);
	/* The counter's rate is not known precisely, so end a long wait early rather than late. */
	if (wait_ns > SIM_CLOCK_SPAN_NS)
		wait_ns -= wait_ns / 64;

	sim_alarm_load((wait_ns * alarm->counts_per_ns + BIT_ULL(SIM_CLOCK_SHIFT) - 1) >>
		       SIM_CLOCK_SHIFT);
	sim_alarm_set_enabled(true);
}

static enum hrtimer_restart sim_alarm_expired(struct hrtimer *timer)
{
	struct sim_board *board = container_of(timer, struct sim_board, alarm.timer);

	board->alarm.handler(board);

	return HRTIMER_NORESTART;
}

static void sim_alarm_clear(struct sim_board *board)
{
	if (board->machine)
		sim_cpu_set_alarm(S64_MAX);
	else
		sim_alarm_set_enabled(false);
}

static irqreturn_t sim_alarm_interrupt(int irq, void *unused)
{
	struct sim_board *board = __this_cpu_read(sim_alarm_board);

	sim_alarm_clear(board);
	board->alarm.handler(board);

	return IRQ_HANDLED;
}

static void sim_alarm_start_local(void *data)
{
	struct sim_board *board = data;

	__this_cpu_write(sim_alarm_board, board);
	enable_percpu_irq(board->alarm.irq, IRQ_TYPE_NONE);
}

static void sim_alarm_stop_local(void *data)
{
	struct sim_board *board = data;

	sim_alarm_clear(board);
	disable_percpu_irq(board->alarm.irq);
}

static void sim_alarm_stop(void *data)
{
	struct sim_board *board = data;
	struct sim_alarm *alarm = &board->alarm;

	if (alarm->irq) {
		on_each_cpu(sim_alarm_stop_local, board, true);
		free_percpu_irq(alarm->irq, &sim_alarm_board);
	} else {
		hrtimer_cancel(&alarm->timer);
	}
}

int sim_alarm_init(struct sim_board *board, void (*handler)(struct sim_board *board))
{
	int irq = platform_get_irq_optional(to_platform_device(board->dev), 0);
	struct sim_alarm *alarm = &board->alarm;
	int ret;

	alarm->due = S64_MAX;
	alarm->handler = handler;
	if (IS_ENABLED(CONFIG_ARM_ARCH_TIMER) && irq > 0 && board->clock.mult) {
		ret = request_percpu_irq(irq, sim_alarm_interrupt, "fewwire-sim", &sim_alarm_board);
		if (ret)
			return dev_err_probe(board->dev, ret, "cannot have the physical timer\n");

		alarm->irq = irq;
		alarm->counts_per_ns = div64_u64(U64_MAX, board->clock.mult);
		on_each_cpu(sim_alarm_start_local, board, true);
	} else {
		hrtimer_setup(&alarm->timer, sim_alarm_expired, CLOCK_MONOTONIC,
			      HRTIMER_MODE_ABS_HARD);
	}

	return devm_add_action_or_reset(board->dev, sim_alarm_stop, board);
}
