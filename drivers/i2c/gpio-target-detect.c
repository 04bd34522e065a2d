// SPDX-License-Identifier: GPL-2.0-only
/*
 * Detects another master's START by interrupt.
 *
 * The handler for a falling SDA waits for SCL to fall, holds SCL low, and queues a work
 * item. From there a thread answers the message, and holds SCL between bits. So only this
 * first interrupt has a deadline of microseconds.
 *
 * The handler cannot tell how late it is. If it is late, any 0 bit looks like a START:
 * SDA is low and SCL is high. But SCL has just risen in a data bit, and not in a START.
 * So rising edges of SCL interrupt too, and a START counts only if SCL has not
 * interrupted since shortly before it.
 *
 * Each interrupt belongs to a "watch" of the bitbang engine. The engine calls the watch's
 * handler under a raw spinlock, which other code takes with guard(bitbang_watch). A watch
 * is "halted" whenever its interrupt is off: after smbus_detect_pause(), after
 * smbus_detect_run_watches() has stopped it, or while the engine throttles it. Besides edges,
 * the handler is called with BITBANG_HALT as a halt begins, and with BITBANG_TIMER as it ends.
 */

#include <linux/interrupt.h>
#include <linux/property.h>
#include <linux/smp.h>
#include <linux/suspend.h>

#include "gpio.h"

/*
 * Before a START, SCL must not have risen for this long. Even a repeated START comes at
 * least 4.7 us (tSU:STA) after the rise.
 */
#define SMBUS_QUIET_NS		(3 * NSEC_PER_USEC)
/* The time allowed for a pending interrupt of SCL to reach its handler. */
#define SMBUS_DISPATCH_NS	(15 * NSEC_PER_USEC)

/*
 * Record when SCL last rose. A halted watch misses edges, so it records S64_MAX, which rules
 * out any START. The end of a halt counts as an edge.
 */
static void smbus_detect_scl_rose(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct smbus_gpio *sg = container_of(watch, struct smbus_gpio, scl_watch);

	sg->scl_irq_at = cause == BITBANG_HALT ? S64_MAX : now;
	if (cause == BITBANG_EDGE)
		WRITE_ONCE(sg->scl_irq_cpu, smp_processor_id());
	/* Ask to be called for the next edge too. */
	watch->edges = true;
}

static void smbus_detect_nop(void *unused)
{
}

/*
 * Return true if SCL has not risen since shortly before @since. The caller holds SCL low.
 * This sleeps until an interrupt for any earlier edge has been handled.
 */
bool smbus_detect_scl_quiet(struct smbus_gpio *sg, s64 since)
{
	int cpu = READ_ONCE(sg->scl_irq_cpu);

	/*
	 * The CPU that takes the interrupt may have interrupts disabled, or other
	 * interrupts to handle first. A cross call returns only once that CPU takes
	 * interrupts.
	 */
	if (cpu != raw_smp_processor_id()) {
		smp_call_function_single(cpu, smbus_detect_nop, NULL, true);
		bitbang_sleep_until(ktime_get_ns() + SMBUS_DISPATCH_NS);
	}
	bitbang_sleep_until(since + SMBUS_DISPATCH_NS);
	synchronize_irq(sg->scl_watch.irq);

	guard(bitbang_watch)(&sg->scl_watch);

	return sg->scl_irq_at < since - SMBUS_QUIET_NS;
}

/* Handle a falling edge of SDA, in hard interrupt context. If it is a START, hold SCL. */
static void smbus_detect_sda_fell(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct smbus_gpio *sg = container_of(watch, struct smbus_gpio, sda_watch);

	/* Ask to be called for the next edge too. */
	watch->edges = true;
	if (cause == BITBANG_EDGE && sg->wakeup_armed)
		pm_system_wakeup();
	if (cause != BITBANG_EDGE || sg->claimed || sg->pending_start)
		return;

	/* In a START, SCL is high and SDA is low. SCL is read first, as it is about to fall. */
	if (!smbus_get_scl(&sg->wire) || bitbang_watch_read(watch))
		return;
	/*
	 * This unlocked check only avoids holding SCL needlessly. smbus_detect_claim()
	 * makes the reliable one.
	 */
	if (data_race(sg->scl_irq_at) >= now - SMBUS_QUIET_NS)
		return;

	/*
	 * smbus_wire_stretch_scl() takes wire.now for the time at which SCL was last seen
	 * high, to check that it is not too late. That was two reads ago.
	 */
	sg->wire.now = ktime_get_ns() - 2 * sg->wire.read_ns;
	if (smbus_wire_stretch_scl(&sg->wire) == SMBUS_TARGET_PENDING) {
		sg->pending_start = now;
		smbus_stretch_begin_locked(sg);
		queue_work(system_highpri_wq, &sg->work);
	}
}

/*
 * Claim the lines for the calling thread, so that the interrupt handler leaves them alone
 * until smbus_detect_unclaim(). The caller holds @sg->lock. May sleep.
 *
 * Returns true if the handler is holding SCL for a real START, which the caller must then
 * answer. If what the handler saw may have been a data bit, SCL is released.
 */
bool smbus_detect_claim(struct smbus_gpio *sg)
{
	s64 start;

	lockdep_assert_held(&sg->lock);

	scoped_guard(bitbang_watch, &sg->sda_watch) {
		sg->claimed = true;
		start = sg->pending_start;
		sg->pending_start = 0;
	}
	if (!start)
		return false;
	if (smbus_detect_scl_quiet(sg, start))
		return true;

	smbus_stretch_end(sg);

	return false;
}

/*
 * Claim the lines for an atomic transfer, without sleeping. This drops a pending START
 * and disables target mode. No thread may be driving the lines.
 */
void smbus_detect_claim_atomic(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->sda_watch);

	if (sg->pending_start)
		smbus_release_scl(&sg->wire);
	sg->pending_start = 0;
	sg->claimed = true;
	smbus_stretch_cancel_locked(sg);
	sg->wire.target_enabled = false;
}

/* Hand the lines back to the interrupt handler. */
void smbus_detect_unclaim(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->sda_watch);

	sg->claimed = false;
}

/* Turn both interrupts off during a transfer of our own, which they would slow down. May sleep. */
void smbus_detect_pause(struct smbus_gpio *sg)
{
	if (!sg->wire.target_enabled)
		return;

	bitbang_watch_suspend(&sg->sda_watch);
	bitbang_watch_suspend(&sg->scl_watch);
}

/* Undo smbus_detect_pause(). This does not sleep. */
void smbus_detect_resume(struct smbus_gpio *sg)
{
	if (!sg->wire.target_enabled)
		return;

	bitbang_watch_resume(&sg->scl_watch);
	bitbang_watch_resume(&sg->sda_watch);
}

/*
 * Start or stop both watches, if target mode is enabled. A started watch holds a CPU latency
 * request, which keeps the CPUs out of deep idle states. A stop drops that request, and
 * smbus_detect_pause() does not. May sleep.
 */
void smbus_detect_run_watches(struct smbus_gpio *sg, bool on)
{
	if (!sg->wire.target_enabled)
		return;

	if (on) {
		bitbang_watch_start(&sg->scl_watch);
		bitbang_watch_start(&sg->sda_watch);
	} else {
		bitbang_watch_stop(&sg->sda_watch);
		bitbang_watch_stop(&sg->scl_watch);
	}
}

/* Enable or disable target mode. The caller holds @sg->lock, and has claimed the lines. */
void smbus_detect_set_enabled(struct smbus_gpio *sg, bool enabled)
{
	smbus_detect_run_watches(sg, false);
	sg->wire.target_enabled = enabled;
	smbus_detect_run_watches(sg, true);
}

/*
 * Let any falling edge of SDA wake the system, if wakeup is enabled for the device. The
 * caller has claimed the lines and stopped the watches.
 */
void smbus_detect_arm_wakeup(struct smbus_gpio *sg)
{
	struct device *dev = sg->adap.dev.parent;
	int ret;

	if (!device_may_wakeup(dev))
		return;

	ret = enable_irq_wake(sg->sda_watch.irq);
	if (ret) {
		dev_warn(dev, "SDA cannot wake the system: %pe\n", ERR_PTR(ret));
		return;
	}

	sg->wakeup_armed = true;
	bitbang_watch_resume(&sg->sda_watch);
}

void smbus_detect_disarm_wakeup(struct smbus_gpio *sg)
{
	if (!sg->wakeup_armed)
		return;

	bitbang_watch_suspend(&sg->sda_watch);
	sg->wakeup_armed = false;
	disable_irq_wake(sg->sda_watch.irq);
}

static void smbus_detect_exit_wakeup(void *dev)
{
	device_init_wakeup(dev, false);
}

static int smbus_detect_init_wakeup(struct device *dev)
{
	int ret;

	device_set_wakeup_capable(dev, true);
	ret = devm_add_action_or_reset(dev, smbus_detect_exit_wakeup, dev);
	if (ret)
		return ret;

	return device_set_wakeup_enable(dev, device_property_present(dev, "wakeup-source"));
}

/*
 * Set up both watches, stopped. Target mode needs a bus with other masters, an interrupt
 * on each line, and a GPIO that is fast enough. If one of these is missing, the watches
 * get no line, which is how the other files know that there is no target mode.
 */
int smbus_detect_init(struct smbus_gpio *sg)
{
	struct device *dev = sg->adap.dev.parent;
	struct smbus_wire *wire = &sg->wire;
	/* Three GPIO reads must fit into the longest gap that a target can allow. */
	bool fast = 3 * wire->read_ns < smbus_max_sample_gap_ns(wire);
	bool possible = !wire->single_master && fast && gpiod_to_irq(wire->scl.desc) > 0 &&
			gpiod_to_irq(wire->sda) > 0;
	int ret;

	if (!wire->single_master && !possible)
		dev_notice(dev, "no target mode or Host Notify: the GPIO %s\n",
			   fast ? "cannot interrupt" : "is too slow");

	sg->sda_watch.line = possible ? wire->sda : NULL;
	sg->sda_watch.trigger = IRQF_TRIGGER_FALLING;
	sg->sda_watch.run = smbus_detect_sda_fell;
	sg->scl_watch.line = possible ? wire->scl.desc : NULL;
	sg->scl_watch.trigger = IRQF_TRIGGER_RISING;
	sg->scl_watch.run = smbus_detect_scl_rose;

	ret = devm_bitbang_watch_init(wire->bb, &sg->scl_watch);
	if (ret)
		return ret;

	ret = devm_bitbang_watch_init(wire->bb, &sg->sda_watch);
	if (ret || !possible)
		return ret;

	return smbus_detect_init_wakeup(dev);
}
