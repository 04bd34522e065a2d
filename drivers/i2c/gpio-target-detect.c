// SPDX-License-Identifier: GPL-2.0-only
/*
 * Noticing another master's START.
 *
 * An interrupt catches it, and holds the clock once it has fallen. From there a
 * thread follows the message, holding the clock between bits, so only that first
 * interrupt is urgent.
 *
 * How late an interrupt came cannot be measured, and any 0 bit looks like a
 * START. But the clock has risen before a bit, which interrupts too. So a START
 * counts only if the clock has not interrupted since shortly before it.
 */

#include <linux/interrupt.h>
#include <linux/property.h>
#include <linux/smp.h>
#include <linux/suspend.h>

#include "gpio.h"

/* The clock rises at least 4.7 us before a repeated START. */
#define SMBUS_QUIET_NS		(3 * NSEC_PER_USEC)
#define SMBUS_DISPATCH_NS	(15 * NSEC_PER_USEC)

static void smbus_target_clock_rose(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct smbus_gpio *sg = container_of(watch, struct smbus_gpio, clocks);

	sg->rose = cause == BITBANG_HALT ? S64_MAX : now;
	if (cause == BITBANG_EDGE)
		WRITE_ONCE(sg->rose_cpu, smp_processor_id());
	watch->edges = true;
}

static void smbus_target_nothing(void *unused)
{
}

/* Whether the clock, which we hold, has not risen since shortly before @since. May sleep. */
bool smbus_target_clock_quiet(struct smbus_gpio *sg, s64 since)
{
	int cpu = READ_ONCE(sg->rose_cpu);

	/* Another CPU may have its interrupts off, or have yet to get to this one. */
	if (cpu != raw_smp_processor_id()) {
		smp_call_function_single(cpu, smbus_target_nothing, NULL, true);
		bitbang_sleep_until(ktime_get_ns() + SMBUS_DISPATCH_NS);
	}
	bitbang_sleep_until(since + SMBUS_DISPATCH_NS);
	synchronize_irq(sg->clocks.irq);

	guard(bitbang_watch)(&sg->clocks);

	return sg->rose < since - SMBUS_QUIET_NS;
}

static void smbus_target_data_fell(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct smbus_gpio *sg = container_of(watch, struct smbus_gpio, starts);

	watch->edges = true;
	if (cause == BITBANG_EDGE && sg->waking)
		pm_system_wakeup();
	if (cause != BITBANG_EDGE || sg->taken || sg->caught)
		return;

	/* The look at the clock, which the catch begins with, is what must be in time. */
	if (!smbus_scl(&sg->wire) || bitbang_watch_read(watch))
		return;
	/* This only saves holding the clock in vain. The thread asks again, under the lock. */
	if (data_race(sg->rose) >= now - SMBUS_QUIET_NS)
		return;

	sg->wire.seen = ktime_get_ns() - 2 * sg->wire.read_ns;
	if (smbus_wire_catch(&sg->wire) == SMBUS_CAUGHT) {
		sg->caught = now;
		smbus_follow_begin(sg);
		queue_work(system_highpri_wq, &sg->work);
	}
}

/* Take the lines from the interrupt. Returns whether it has caught a message. Under the lock. */
bool smbus_target_take_caught(struct smbus_gpio *sg)
{
	s64 caught;

	lockdep_assert_held(&sg->lock);

	scoped_guard(bitbang_watch, &sg->starts) {
		sg->taken = true;
		caught = sg->caught;
		sg->caught = 0;
	}
	if (!caught)
		return false;
	if (smbus_target_clock_quiet(sg, caught))
		return true;

	smbus_follow_end(sg);

	return false;
}

/* Take the lines for good, without sleeping. No thread may be working them. */
void smbus_target_abandon(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	if (sg->caught)
		smbus_release_scl(&sg->wire);
	sg->caught = 0;
	sg->taken = true;
	smbus_stretch_cancel_locked(sg);
	sg->wire.listening = false;
}

void smbus_target_leave(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	sg->taken = false;
}

/* The interrupts would slow our own messages down. */
void smbus_target_suspend(struct smbus_gpio *sg)
{
	if (!sg->wire.listening)
		return;

	bitbang_watch_suspend(&sg->starts);
	bitbang_watch_suspend(&sg->clocks);
}

/* This does not sleep. */
void smbus_target_resume(struct smbus_gpio *sg)
{
	if (!sg->wire.listening)
		return;

	bitbang_watch_resume(&sg->clocks);
	bitbang_watch_resume(&sg->starts);
}

void smbus_target_watch(struct smbus_gpio *sg, bool on)
{
	if (!sg->wire.listening)
		return;

	if (on) {
		bitbang_watch_start(&sg->clocks);
		bitbang_watch_start(&sg->starts);
	} else {
		bitbang_watch_stop(&sg->starts);
		bitbang_watch_stop(&sg->clocks);
	}
}

void smbus_detect_set_enabled(struct smbus_gpio *sg, bool enabled)
{
	smbus_target_watch(sg, false);
	sg->wire.listening = enabled;
	smbus_target_watch(sg, true);
}

/* With the lines taken and the watches stopped. Any fall of the data line wakes the system. */
void smbus_target_arm_wakeup(struct smbus_gpio *sg)
{
	struct device *dev = sg->adap.dev.parent;
	int ret;

	if (!device_may_wakeup(dev))
		return;

	ret = enable_irq_wake(sg->starts.irq);
	if (ret) {
		dev_warn(dev, "SDA cannot wake the system: %pe\n", ERR_PTR(ret));
		return;
	}

	sg->waking = true;
	bitbang_watch_resume(&sg->starts);
}

void smbus_target_disarm_wakeup(struct smbus_gpio *sg)
{
	if (!sg->waking)
		return;

	bitbang_watch_suspend(&sg->starts);
	sg->waking = false;
	disable_irq_wake(sg->starts.irq);
}

static void smbus_target_exit_wakeup(void *dev)
{
	device_init_wakeup(dev, false);
}

static int smbus_target_init_wakeup(struct device *dev)
{
	int ret;

	device_set_wakeup_capable(dev, true);
	ret = devm_add_action_or_reset(dev, smbus_target_exit_wakeup, dev);
	if (ret)
		return ret;

	return device_set_wakeup_enable(dev, device_property_present(dev, "wakeup-source"));
}

/* Target mode needs other masters, interrupts on both lines, and a GPIO that can keep up. */
int smbus_detect_init(struct smbus_gpio *sg)
{
	struct device *dev = sg->adap.dev.parent;
	struct smbus_wire *wire = &sg->wire;
	bool fast = 3 * wire->read_ns < smbus_follow_gap_ns(wire);
	bool possible = !wire->alone && fast && gpiod_to_irq(wire->scl.desc) > 0 &&
			gpiod_to_irq(wire->sda) > 0;
	int ret;

	if (!wire->alone && !possible)
		dev_notice(dev, "no target mode or Host Notify: the GPIO %s\n",
			   fast ? "cannot interrupt" : "is too slow");

	sg->starts.line = possible ? wire->sda : NULL;
	sg->starts.trigger = IRQF_TRIGGER_FALLING;
	sg->starts.run = smbus_target_data_fell;
	sg->clocks.line = possible ? wire->scl.desc : NULL;
	sg->clocks.trigger = IRQF_TRIGGER_RISING;
	sg->clocks.run = smbus_target_clock_rose;

	ret = devm_bitbang_watch_init(wire->bb, &sg->clocks);
	if (ret)
		return ret;

	ret = devm_bitbang_watch_init(wire->bb, &sg->starts);
	if (ret || !possible)
		return ret;

	return smbus_target_init_wakeup(dev);
}
