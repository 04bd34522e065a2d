// SPDX-License-Identifier: GPL-2.0-only
/*
 * Answering another master.
 *
 * An interrupt catches its START, and holds the clock once it has fallen. From
 * there a thread follows the message, holding the clock between bits, so only
 * that first interrupt is urgent.
 *
 * How late an interrupt came cannot be measured, and any 0 bit looks like a
 * START. But the clock has risen before a bit, which interrupts too. So a START
 * counts only if the clock has not interrupted since shortly before it.
 */

#include <linux/devm-helpers.h>
#include <linux/interrupt.h>

#include "gpio.h"

/* The clock rises at least 4.7 us before a repeated START. */
#define SMBUS_QUIET_NS		(3 * NSEC_PER_USEC)
#define SMBUS_DISPATCH_NS	(15 * NSEC_PER_USEC)
#define SMBUS_TARGET_HOLD_NS	300
#define SMBUS_TARGET_SETUP_NS	1250

/* What a bit can turn out to be, beside 0, 1 and -ETIME. */
#define SMBUS_STOPPED		(-ESHUTDOWN)
#define SMBUS_RESTARTED		(-ERESTART)

/* Read the time, and fail if the lines went unwatched or the budget is spent. */
static int smbus_target_tick(struct smbus_wire *wire, u32 budget_ns)
{
	s64 before = wire->seen;

	wire->seen = ktime_get_ns();
	if (wire->seen - before > smbus_follow_gap_ns(wire))
		return smbus_wire_late(wire, wire->seen - before, smbus_follow_gap_ns(wire));
	if (wire->seen - wire->off_since > budget_ns)
		return smbus_wire_late(wire, wire->seen - wire->off_since, budget_ns);

	return 0;
}

static int smbus_target_watch_bit(struct smbus_wire *wire)
{
	u32 budget_ns = max_t(u32, bitbang_burst_ns(wire->bb), 2 * SMBUS_HIGH_MAX_NS);
	bool bit, data, high;
	int ret;

	do {
		high = smbus_scl(wire);
		ret = smbus_target_tick(wire, budget_ns);
		if (ret)
			return ret;
	} while (!high);

	for (bit = smbus_sda(wire), data = bit; smbus_scl(wire); data = smbus_sda(wire)) {
		if (data != bit && data)
			return SMBUS_STOPPED;
		if (data != bit)
			return smbus_wire_catch(wire) == SMBUS_CAUGHT ? SMBUS_RESTARTED : -ETIME;

		ret = smbus_target_tick(wire, budget_ns);
		if (ret)
			return ret;
	}

	ret = smbus_target_tick(wire, U32_MAX);
	if (!ret)
		smbus_wire_pull_clock(wire);

	return ret ?: bit;
}

/*
 * Let the master clock a bit with @out as our part. The clock is held before and
 * after, except after SMBUS_STOPPED and perhaps -ETIME. A START that follows a STOP at
 * once is SMBUS_CAUGHT.
 */
static int smbus_target_bit(struct smbus_gpio *sg, bool out)
{
	struct smbus_wire *wire = &sg->wire;
	int ret;

	if (out != wire->sda_high) {
		bitbang_spin_to(wire->bb, wire->fell, wire->fell + SMBUS_TARGET_HOLD_NS);
		smbus_set_sda(wire, out);
		bitbang_sleep_until(ktime_get_ns() + SMBUS_TARGET_SETUP_NS);
	}

	cond_resched();
	smbus_irq_off(wire);
	wire->extended_ns += wire->seen - wire->fell;

	if (wire->t.smbus && wire->extended_ns > SMBUS_TIMEOUT_MIN_NS) {
		ret = smbus_wire_late(wire, wire->extended_ns, SMBUS_TIMEOUT_MIN_NS);
	} else if (wire->seen > sg->follow_until) {
		ret = -ETIME;
	} else {
		smbus_release_scl(wire);
		ret = smbus_target_watch_bit(wire);
	}

	if (ret == SMBUS_STOPPED)
		ret = smbus_wire_linger(wire) ?: ret;
	smbus_irq_on(wire);

	return ret;
}

/* Finish a byte of which @heard has come, sending @out meanwhile. */
static int smbus_target_byte(struct smbus_gpio *sg, struct smbus_heard heard, u8 out)
{
	int bit;

	for (; heard.count < 8; heard.count++) {
		bit = smbus_target_bit(sg, out & BIT(7 - heard.count));
		if (bit < 0)
			return bit;
		heard.bits = heard.bits << 1 | bit;
	}

	return heard.bits;
}

static int smbus_target_receive(struct smbus_gpio *sg, struct i2c_client *client)
{
	bool refuse;
	u8 byte = 0;
	int ret;

	refuse = i2c_slave_event(client, I2C_SLAVE_WRITE_REQUESTED, &byte);
	ret = smbus_target_bit(sg, false);

	while (ret >= 0) {
		ret = smbus_target_byte(sg, (struct smbus_heard){ }, 0xff);
		if (ret < 0)
			break;

		byte = ret;
		ret = smbus_target_bit(sg, refuse ||
				       i2c_slave_event(client, I2C_SLAVE_WRITE_RECEIVED, &byte));
	}

	return ret;
}

/* Falling silent would send ones. A clock that is held makes an SMBus master give up instead. */
static void smbus_target_spoil(struct smbus_wire *wire)
{
	smbus_irq_off(wire);
	if (smbus_wire_catch(wire) != SMBUS_CAUGHT)
		smbus_wire_pull_clock(wire);
	smbus_irq_on(wire);
	bitbang_sleep_until(wire->fell + SMBUS_TIMEOUT_MAX_NS);
}

static int smbus_target_send(struct smbus_gpio *sg, struct i2c_client *client)
{
	u8 byte = 0xff;
	int ret;

	i2c_slave_event(client, I2C_SLAVE_READ_REQUESTED, &byte);
	ret = smbus_target_bit(sg, false);

	while (!ret) {
		ret = smbus_target_byte(sg, (struct smbus_heard){ }, byte);
		if (ret < 0)
			break;

		i2c_slave_event(client, I2C_SLAVE_READ_PROCESSED, &byte);
		ret = smbus_target_bit(sg, true);
	}

	if (ret == -ETIME)
		smbus_target_spoil(&sg->wire);

	/* After its NAK the master can only stop or start again. */
	return ret > 0 ? smbus_target_bit(sg, true) : ret;
}

static struct i2c_client *smbus_target_find(struct smbus_gpio *sg, int address)
{
	unsigned int i;

	for (i = 0; i < SMBUS_TARGETS; i++)
		if (sg->targets[i] && sg->targets[i]->addr == address)
			return sg->targets[i];

	return NULL;
}

/* Follow the bus from a clock that has been caught, for as long as it is ours to answer. */
void smbus_target_follow(struct smbus_gpio *sg, struct smbus_heard heard)
{
	struct i2c_client *client = NULL, *next;
	u8 unused = 0;
	int ret;

	sg->follow_until = ktime_get_ns() + sg->wire.timeout_ns;
	do {
		sg->wire.extended_ns = client ? sg->wire.extended_ns : 0;
		ret = smbus_target_byte(sg, heard, 0xff);
		heard = (struct smbus_heard){ };
		next = ret < 0 ? NULL : smbus_target_find(sg, ret >> 1);

		if (client && client != next)
			i2c_slave_event(client, I2C_SLAVE_STOP, &unused);
		client = next;
		if (client)
			ret = ret & 1 ? smbus_target_send(sg, client) :
					smbus_target_receive(sg, client);

		if (ret != SMBUS_RESTARTED && ret != SMBUS_CAUGHT) {
			if (!sg->wire.sda_high)
				smbus_set_sda(&sg->wire, true);
			smbus_release_scl(&sg->wire);
		}
		if (client && ret != SMBUS_RESTARTED) {
			i2c_slave_event(client, I2C_SLAVE_STOP, &unused);
			client = NULL;
		}
	} while (ret == SMBUS_RESTARTED || ret == SMBUS_CAUGHT);
}

static void smbus_target_clock_rose(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct smbus_gpio *sg = container_of(watch, struct smbus_gpio, clocks);

	sg->rose = cause == BITBANG_HALT ? S64_MAX : now;
	watch->edges = true;
}

static bool smbus_target_clock_quiet(struct smbus_gpio *sg, s64 start)
{
	guard(bitbang_watch)(&sg->clocks);

	return sg->rose < start - SMBUS_QUIET_NS;
}

static void smbus_target_data_fell(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct smbus_gpio *sg = container_of(watch, struct smbus_gpio, starts);

	watch->edges = true;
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
		queue_work(system_highpri_wq, &sg->work);
	}
}

/* Take the lines from the interrupt, and serve what it has caught. Under the lock. */
void smbus_target_take(struct smbus_gpio *sg)
{
	s64 caught;

	lockdep_assert_held(&sg->lock);

	scoped_guard(bitbang_watch, &sg->starts) {
		sg->taken = true;
		caught = sg->caught;
		sg->caught = 0;
	}
	if (!caught)
		return;

	/* Another CPU may have yet to get from the one interrupt to the other. */
	bitbang_sleep_until(caught + SMBUS_DISPATCH_NS);
	synchronize_irq(sg->clocks.irq);
	if (smbus_target_clock_quiet(sg, caught))
		smbus_target_follow(sg, (struct smbus_heard){ });
	else
		smbus_release_scl(&sg->wire);
}

void smbus_target_leave(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	sg->taken = false;
}

static void smbus_target_work(struct work_struct *work)
{
	struct smbus_gpio *sg = container_of(work, struct smbus_gpio, work);

	guard(mutex)(&sg->lock);

	smbus_target_take(sg);
	smbus_target_leave(sg);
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

static int smbus_target_replace(struct smbus_gpio *sg, struct i2c_client *old,
				struct i2c_client *new)
{
	unsigned int i;

	guard(mutex)(&sg->lock);

	for (i = 0; sg->targets[i] != old; i++)
		if (i == SMBUS_TARGETS - 1)
			return -EBUSY;

	smbus_target_take(sg);
	smbus_target_watch(sg, false);
	sg->targets[i] = new;
	sg->wire.listening = !READ_ONCE(sg->wire.cutoff.closer) &&
			     memchr_inv(sg->targets, 0, sizeof(sg->targets));
	smbus_target_watch(sg, true);
	smbus_target_leave(sg);

	return 0;
}

int smbus_target_register(struct i2c_client *client)
{
	struct smbus_gpio *sg = i2c_get_adapdata(client->adapter);

	if (client->flags & I2C_CLIENT_TEN)
		return -EAFNOSUPPORT;
	if (!sg->starts.line)
		return -EOPNOTSUPP;

	return smbus_target_replace(sg, NULL, client);
}

int smbus_target_unregister(struct i2c_client *client)
{
	return smbus_target_replace(i2c_get_adapdata(client->adapter), client, NULL);
}

/* Target mode needs other masters, interrupts on both lines, and a GPIO that can keep up. */
int smbus_target_init(struct smbus_gpio *sg)
{
	struct smbus_wire *wire = &sg->wire;
	bool fast = 3 * wire->read_ns < smbus_follow_gap_ns(wire);
	bool possible = !wire->alone && fast && gpiod_to_irq(wire->scl.desc) > 0 &&
			gpiod_to_irq(wire->sda) > 0;

	if (!wire->alone && !possible)
		dev_notice(sg->adap.dev.parent, "no target mode or Host Notify: the GPIO %s\n",
			   fast ? "cannot interrupt" : "is too slow");

	sg->starts.line = possible ? wire->sda : NULL;
	sg->starts.trigger = IRQF_TRIGGER_FALLING;
	sg->starts.run = smbus_target_data_fell;
	sg->clocks.line = possible ? wire->scl.desc : NULL;
	sg->clocks.trigger = IRQF_TRIGGER_RISING;
	sg->clocks.run = smbus_target_clock_rose;

	return devm_work_autocancel(sg->adap.dev.parent, &sg->work, smbus_target_work) ?:
	       devm_bitbang_watch_init(wire->bb, &sg->clocks) ?:
	       devm_bitbang_watch_init(wire->bb, &sg->starts);
}
