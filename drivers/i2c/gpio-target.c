// SPDX-License-Identifier: GPL-2.0-only
/*
 * Answering another master: its addresses and bytes, as events for the targets' drivers.
 */

#include <linux/devm-helpers.h>

#include "gpio.h"

#define SMBUS_GENERAL_CALL	0x00
#define SMBUS_START_BYTE	0x01
#define SMBUS_TEN_BIT_MASK	0xf8

/* What sysfs adds to a target's address, as in the name of its client. */
#define SMBUS_NAME_TARGET	0x1000
#define SMBUS_NAME_TEN_BIT	0xb000

static u16 smbus_target_name(const struct i2c_client *client)
{
	return client->addr |
	       (client->flags & I2C_CLIENT_TEN ? SMBUS_NAME_TEN_BIT : SMBUS_NAME_TARGET);
}

/* Finish a byte of which @heard has come, sending @out meanwhile. */
static int smbus_target_byte(struct smbus_gpio *sg, struct smbus_heard heard, u8 out)
{
	int bit;

	for (; heard.count < 8; heard.count++) {
		bit = smbus_follow_bit(sg, out & BIT(7 - heard.count));
		if (bit < 0)
			return bit;
		heard.bits = heard.bits << 1 | bit;
	}

	return heard.bits;
}

/* Clock an acknowledge that is none, after which the master can only stop or start again. */
static int smbus_target_await_condition(struct smbus_gpio *sg)
{
	int ret;

	ret = smbus_follow_bit(sg, true);
	if (ret < 0)
		return ret;

	return smbus_follow_bit(sg, true);
}

static int smbus_target_receive(struct smbus_gpio *sg, struct i2c_client *client)
{
	bool refuse, nak;
	u8 byte = 0;
	int ret;

	refuse = i2c_slave_event(client, I2C_SLAVE_WRITE_REQUESTED, &byte);
	ret = smbus_follow_bit(sg, false);

	while (ret >= 0) {
		ret = smbus_target_byte(sg, (struct smbus_heard){ }, 0xff);
		if (ret < 0)
			break;

		byte = ret;
		nak = refuse || i2c_slave_event(client, I2C_SLAVE_WRITE_RECEIVED, &byte);
		ret = smbus_follow_bit(sg, nak);
	}

	return ret;
}

static int smbus_target_send(struct smbus_gpio *sg, struct i2c_client *client)
{
	u8 byte = 0xff;
	int ret;

	i2c_slave_event(client, I2C_SLAVE_READ_REQUESTED, &byte);
	/* At ARP's address we only snoop, and must never hold the data over a device's answer. */
	smbus_follow_set_sending(sg, smbus_target_name(client) !=
				     (SMBUS_NAME_TARGET | SMBUS_ARP_ADDRESS));
	ret = smbus_follow_bit(sg, false);

	while (!ret) {
		ret = smbus_target_byte(sg, (struct smbus_heard){ }, byte);
		if (ret < 0)
			break;

		i2c_slave_event(client, I2C_SLAVE_READ_PROCESSED, &byte);
		ret = smbus_follow_bit(sg, true);
	}
	smbus_follow_set_sending(sg, false);

	/* After its NAK the master can only stop or start again. */
	return ret > 0 ? smbus_follow_bit(sg, true) : ret;
}

/* The first target that has this name, but for the bits in @ignored. */
static struct i2c_client *smbus_target_find(struct smbus_gpio *sg, u16 name, u16 ignored)
{
	unsigned int i;

	for (i = 0; i < SMBUS_TARGETS; i++)
		if (sg->targets[i] && !((smbus_target_name(sg->targets[i]) ^ name) & ~ignored))
			return sg->targets[i];

	return NULL;
}

/*
 * Hear an address, up to the acknowledge of its last byte. @client is the target that was
 * addressed before a repeated START, or NULL, and becomes the one that is addressed now.
 * Returns the direction bit, or as smbus_follow_bit().
 */
static int smbus_target_address(struct smbus_gpio *sg, struct smbus_heard heard,
				struct i2c_client **client)
{
	struct i2c_client *previous = *client;
	int first, ret;
	u16 name;

	*client = NULL;
	first = smbus_target_byte(sg, heard, 0xff);
	if (first < 0)
		return first;

	if (first == SMBUS_START_BYTE)
		return smbus_target_await_condition(sg);

	if ((first & SMBUS_TEN_BIT_MASK) != SMBUS_TEN_BIT_PREFIX) {
		name = first == SMBUS_GENERAL_CALL ? sg->general_call :
						     SMBUS_NAME_TARGET | first >> 1;
		*client = smbus_target_find(sg, name, 0);
		return first & 1;
	}

	/* A read has no second byte, and is for the target that a write has just addressed. */
	name = SMBUS_NAME_TEN_BIT | (first >> 1 & 3) << 8;
	if (first & 1) {
		if (previous && (smbus_target_name(previous) & ~0xff) == name)
			*client = previous;
		return 1;
	}

	if (!smbus_target_find(sg, name, 0xff))
		return 0;

	ret = smbus_follow_bit(sg, false);
	if (ret >= 0)
		ret = smbus_target_byte(sg, (struct smbus_heard){ }, 0xff);
	if (ret < 0)
		return ret;

	*client = smbus_target_find(sg, name | ret, 0);

	return 0;
}

static void smbus_target_stop(struct i2c_client *client)
{
	u8 unused = 0;

	if (client)
		i2c_slave_event(client, I2C_SLAVE_STOP, &unused);
}

/* Follow a message for as long as it is ours. Returns whether the next one has been caught. */
static bool smbus_target_message(struct smbus_gpio *sg, struct smbus_heard heard)
{
	struct i2c_client *client = NULL, *previous;
	int ret;

	do {
		previous = client;
		ret = smbus_target_address(sg, heard, &client);
		heard = (struct smbus_heard){ };
		if (previous != client)
			smbus_target_stop(previous);
		if (client) {
			smbus_follow_set_addressed(sg);
			if (ret)
				ret = smbus_target_send(sg, client);
			else
				ret = smbus_target_receive(sg, client);
		}
	} while (ret == SMBUS_RESTARTED);

	if (ret == SMBUS_CAUGHT) {
		smbus_target_stop(client);
		return true;
	}

	/* The driver may take its time, so meanwhile the interrupt looks out for a START. */
	smbus_follow_end(sg);
	smbus_target_leave(sg);
	smbus_target_stop(client);

	return smbus_target_take_caught(sg);
}

/* Follow the bus from a clock that has been caught, for as long as it is ours to answer. */
void smbus_target_answer(struct smbus_gpio *sg, struct smbus_heard heard)
{
	sg->follow_until = ktime_get_ns() + sg->wire.timeout_ns;
	while (smbus_target_message(sg, heard))
		heard = (struct smbus_heard){ };
}

/* The same, and serve that message. */
void smbus_target_take(struct smbus_gpio *sg)
{
	if (smbus_target_take_caught(sg))
		smbus_target_answer(sg, (struct smbus_heard){ });
}

static void smbus_target_work(struct work_struct *work)
{
	struct smbus_gpio *sg = container_of(work, struct smbus_gpio, work);

	guard(mutex)(&sg->lock);

	smbus_target_take(sg);
	smbus_target_leave(sg);
}

/* The i2c core lets no target have address 0, so general calls go to one that has another. */
int smbus_target_set_general_call(struct smbus_gpio *sg, u16 address)
{
	if (address && (address & ~0x3ff) != SMBUS_NAME_TEN_BIT &&
	    (address < (SMBUS_NAME_TARGET | 0x08) || address > (SMBUS_NAME_TARGET | 0x77)))
		return -EINVAL;
	if (!sg->starts.line)
		return -EOPNOTSUPP;

	guard(mutex)(&sg->lock);

	WRITE_ONCE(sg->general_call, address);

	return 0;
}

static int smbus_target_replace(struct smbus_gpio *sg, struct i2c_client *old,
				struct i2c_client *new)
{
	unsigned int i;
	bool enabled;

	guard(mutex)(&sg->lock);

	for (i = 0; i < SMBUS_TARGETS; i++)
		if (sg->targets[i] == old)
			break;
	if (i == SMBUS_TARGETS)
		return -EBUSY;

	smbus_target_take(sg);
	sg->targets[i] = new;
	enabled = !READ_ONCE(sg->wire.cutoff.closer) &&
		  memchr_inv(sg->targets, 0, sizeof(sg->targets));
	smbus_detect_set_enabled(sg, enabled);
	smbus_target_leave(sg);

	return 0;
}

int smbus_target_register(struct i2c_client *client)
{
	struct smbus_gpio *sg = i2c_get_adapdata(client->adapter);

	if (!sg->starts.line)
		return -EOPNOTSUPP;

	return smbus_target_replace(sg, NULL, client);
}

int smbus_target_unregister(struct i2c_client *client)
{
	return smbus_target_replace(i2c_get_adapdata(client->adapter), client, NULL);
}

int smbus_target_init(struct smbus_gpio *sg)
{
	int ret;

	ret = smbus_follow_init(sg);
	if (ret)
		return ret;

	ret = devm_work_autocancel(sg->adap.dev.parent, &sg->work, smbus_target_work);
	if (ret)
		return ret;

	return smbus_detect_init(sg);
}
