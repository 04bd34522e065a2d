/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Interrupt and preemption state of the thread that drives the lines.
 *
 * The controller changes that state only through these functions. A thread is in one
 * of the following states:
 *
 *   - Preemptible: between transfers, while it waits for the bus, and between the bits
 *     of a target or of a master in I2C mode.
 *   - Preemption disabled: from START to STOP of a master in SMBus mode, which may
 *     delay each byte by only 10 ms (tLOW:MEXT).
 *   - Interrupts disabled: while SCL is released and the lines are being sampled.
 *   - Atomic: interrupts stay disabled throughout a master_xfer_atomic() transfer.
 *
 * A function that another file calls returns with interrupts as it found them. The
 * functions here are inline because they run twice in every bit.
 */
#ifndef SMBUS_GPIO_CONTEXT_H
#define SMBUS_GPIO_CONTEXT_H

#include <linux/irqflags.h>
#include <linux/preempt.h>
#include <linux/sched.h>

#include "gpio.h"

/* Long enough for the longest SMBus message at 100 kHz to finish without a yield. */
#define SMBUS_YIELD_NS		(4 * NSEC_PER_MSEC)

/* Disable interrupts, and read the time at which sampling begins. */
static inline void smbus_irq_disable(struct smbus_wire *wire)
{
	local_irq_disable();
	wire->irq_off_at = ktime_get_ns();
	wire->now = wire->irq_off_at;
}

/* Add the interrupts-off time to the statistics, and enable interrupts unless @wire->atomic. */
static inline void smbus_irq_enable(struct smbus_wire *wire)
{
	bitbang_count_irq_off(wire->bb, wire->now - wire->irq_off_at);
	if (!wire->atomic)
		local_irq_enable();
}

/* Disable preemption for a master's message in SMBus mode. In I2C mode, any delay is allowed. */
static inline void smbus_preempt_disable(const struct smbus_wire *wire)
{
	if (wire->t.smbus)
		preempt_disable();
}

static inline void smbus_preempt_enable(const struct smbus_wire *wire)
{
	if (wire->t.smbus)
		preempt_enable();
}

/*
 * Let other threads run between two bytes, in SMBus mode at most every SMBUS_YIELD_NS.
 * Call this between smbus_preempt_disable() and smbus_preempt_enable().
 */
static inline void smbus_preempt_yield(struct smbus_wire *wire)
{
	if (!wire->t.smbus) {
		cond_resched();
	} else if (need_resched() && wire->fell_at - wire->yielded_at > SMBUS_YIELD_NS) {
		preempt_enable();
		cond_resched();
		preempt_disable();
		wire->yielded_at = ktime_get_ns();
	}
}

/* Keep interrupts disabled, and spin instead of sleeping, until smbus_atomic_end(). */
static inline unsigned long smbus_atomic_begin(struct smbus_wire *wire)
{
	unsigned long flags;

	local_irq_save(flags);
	wire->atomic = true;

	return flags;
}

static inline void smbus_atomic_end(struct smbus_wire *wire, unsigned long flags)
{
	wire->atomic = false;
	local_irq_restore(flags);
}

#endif /* SMBUS_GPIO_CONTEXT_H */
