// SPDX-License-Identifier: GPL-2.0-only
/*
 * Answers another master as a target: matches its addresses against the registered target
 * clients, and turns its bytes into i2c slave events for their drivers.
 *
 * The functions that transfer bytes run in a thread that holds &smbus_gpio.lock. They
 * return negative values as smbus_target_bit() does. Those include SMBUS_STOPPED and
 * SMBUS_RESTARTED, for the normal end of a message.
 *
 * The argument of smbus_target_bit() is the level for SDA. So false sends an ACK, and true
 * sends a NAK or receives a bit.
 */

#include <linux/devm-helpers.h>

#include "gpio.h"

#define SMBUS_GENERAL_CALL	0x00
#define SMBUS_START_BYTE	0x01
#define SMBUS_TEN_BIT_MASK	0xf8

/* What the i2c core adds to a target's address in sysfs, as in new_device and client names. */
#define SMBUS_ID_7BIT		0x1000
#define SMBUS_ID_10BIT		0xb000

/* Return a target's "ID": its address as in sysfs, where 7-bit and 10-bit addresses differ. */
static u16 smbus_target_id(const struct i2c_client *client)
{
	return client->addr |
	       (client->flags & I2C_CLIENT_TEN ? SMBUS_ID_10BIT : SMBUS_ID_7BIT);
}

/*
 * Transfer the bits of a byte that follow those in @partial. @out is the byte to send, or
 * 0xff to receive. Returns the byte that was on the wire, or a negative value.
 */
static int smbus_target_byte(struct smbus_gpio *sg, struct smbus_partial_byte partial, u8 out)
{
	int bit;

	for (; partial.count < 8; partial.count++) {
		bit = smbus_target_bit(sg, out & BIT(7 - partial.count));
		if (bit < 0)
			return bit;
		partial.bits = partial.bits << 1 | bit;
	}

	return partial.bits;
}

/* Leave a byte unacknowledged, and wait for the STOP or repeated START that must follow. */
static int smbus_target_skip_ack(struct smbus_gpio *sg)
{
	int ret;

	ret = smbus_target_bit(sg, true);
	if (ret < 0)
		return ret;

	return smbus_target_bit(sg, true);
}

/* Acknowledge the address of a write, and pass bytes to @client until the message ends. */
static int smbus_target_receive(struct smbus_gpio *sg, struct i2c_client *client)
{
	bool refuse, nak;
	u8 byte = 0;
	int ret;

	refuse = i2c_slave_event(client, I2C_SLAVE_WRITE_REQUESTED, &byte);
	ret = smbus_target_bit(sg, false);

	while (ret >= 0) {
		ret = smbus_target_byte(sg, (struct smbus_partial_byte){ }, 0xff);
		if (ret < 0)
			break;

		byte = ret;
		nak = refuse || i2c_slave_event(client, I2C_SLAVE_WRITE_RECEIVED, &byte);
		ret = smbus_target_bit(sg, nak);
	}

	return ret;
}

/* Acknowledge the address of a read, and send @client's bytes until the master NAKs. */
static int smbus_target_send(struct smbus_gpio *sg, struct i2c_client *client)
{
	u8 byte = 0xff;
	int ret;

	i2c_slave_event(client, I2C_SLAVE_READ_REQUESTED, &byte);
	/*
	 * An abort normally holds SDA low if we are sending. But a target at the ARP
	 * address only listens while real devices answer, and must not destroy their data.
	 */
	smbus_stretch_set_sending(sg, smbus_target_id(client) !=
				     (SMBUS_ID_7BIT | SMBUS_ARP_ADDRESS));
	ret = smbus_target_bit(sg, false);

	while (!ret) {
		ret = smbus_target_byte(sg, (struct smbus_partial_byte){ }, byte);
		if (ret < 0)
			break;

		i2c_slave_event(client, I2C_SLAVE_READ_PROCESSED, &byte);
		ret = smbus_target_bit(sg, true);
	}
	smbus_stretch_set_sending(sg, false);

	/* After its NAK, the master can only send a STOP or a repeated START. */
	return ret > 0 ? smbus_target_bit(sg, true) : ret;
}

/* Return the first target whose ID is @id, apart from the bits in @ignored, or NULL. */
static struct i2c_client *smbus_target_find(struct smbus_gpio *sg, u16 id, u16 ignored)
{
	unsigned int i;

	for (i = 0; i < SMBUS_TARGETS; i++)
		if (sg->targets[i] && !((smbus_target_id(sg->targets[i]) ^ id) & ~ignored))
			return sg->targets[i];

	return NULL;
}

/*
 * Receive an address, up to but not including the acknowledge of its last byte.
 *
 * On entry, *@client is the target that was addressed before a repeated START, or NULL.
 * It is set to the target that this address selects, or NULL. If there is one, the return
 * value is 1 for a read and 0 for a write.
 */
static int smbus_target_address(struct smbus_gpio *sg, struct smbus_partial_byte partial,
				struct i2c_client **client)
{
	struct i2c_client *previous = *client;
	int first, ret;
	u16 id;

	*client = NULL;
	first = smbus_target_byte(sg, partial, 0xff);
	if (first < 0)
		return first;

	if (first == SMBUS_START_BYTE)
		return smbus_target_skip_ack(sg);

	if ((first & SMBUS_TEN_BIT_MASK) != SMBUS_TEN_BIT_PREFIX) {
		id = first == SMBUS_GENERAL_CALL ? sg->general_call :
						     SMBUS_ID_7BIT | first >> 1;
		*client = smbus_target_find(sg, id, 0);
		return first & 1;
	}

	/* A 10-bit read has no second address byte. It selects the previous target again. */
	id = SMBUS_ID_10BIT | (first >> 1 & 3) << 8;
	if (first & 1) {
		if (previous && (smbus_target_id(previous) & ~0xff) == id)
			*client = previous;
		return 1;
	}

	/* Acknowledge the first byte of a 10-bit write if any target has these top two bits. */
	if (!smbus_target_find(sg, id, 0xff))
		return 0;

	ret = smbus_target_bit(sg, false);
	if (ret >= 0)
		ret = smbus_target_byte(sg, (struct smbus_partial_byte){ }, 0xff);
	if (ret < 0)
		return ret;

	*client = smbus_target_find(sg, id | ret, 0);

	return 0;
}

static void smbus_target_stop(struct i2c_client *client)
{
	u8 unused = 0;

	if (client)
		i2c_slave_event(client, I2C_SLAVE_STOP, &unused);
}

/*
 * Answer one message, through its repeated STARTs, until it ends or addresses another
 * device. Returns true if SCL is already held for the START of the next message.
 */
static bool smbus_target_message(struct smbus_gpio *sg, struct smbus_partial_byte partial)
{
	struct i2c_client *client = NULL, *previous;
	int ret;

	do {
		previous = client;
		ret = smbus_target_address(sg, partial, &client);
		partial = (struct smbus_partial_byte){ };
		if (previous != client)
			smbus_target_stop(previous);
		if (client) {
			smbus_stretch_set_addressed(sg);
			if (ret)
				ret = smbus_target_send(sg, client);
			else
				ret = smbus_target_receive(sg, client);
		}
	} while (ret == SMBUS_RESTARTED);

	if (ret == SMBUS_TARGET_PENDING) {
		smbus_target_stop(client);
		return true;
	}

	/* The target's STOP callback may be slow, so let the interrupt detect a START meanwhile. */
	smbus_stretch_end(sg);
	smbus_detect_unclaim(sg);
	smbus_target_stop(client);

	return smbus_detect_claim(sg);
}

/*
 * Answer the message for which SCL is held, and any that follow it back to back, for at
 * most the adapter's timeout. @partial has the address bits that have already passed. The
 * caller holds @sg->lock, and has claimed the lines.
 */
void smbus_target_run(struct smbus_gpio *sg, struct smbus_partial_byte partial)
{
	sg->target_deadline = ktime_get_ns() + sg->wire.timeout_ns;
	while (smbus_target_message(sg, partial))
		partial = (struct smbus_partial_byte){ };
}

/* Claim the lines as smbus_detect_claim() does, and answer a pending message first. */
void smbus_target_flush_and_claim(struct smbus_gpio *sg)
{
	if (smbus_detect_claim(sg))
		smbus_target_run(sg, (struct smbus_partial_byte){ });
}

static void smbus_target_work(struct work_struct *work)
{
	struct smbus_gpio *sg = container_of(work, struct smbus_gpio, work);

	guard(mutex)(&sg->lock);

	smbus_target_flush_and_claim(sg);
	smbus_detect_unclaim(sg);
}

/*
 * Choose the target that receives general calls, by its ID, or none with 0. The i2c core
 * does not let a target register at address 0, so they go to a target at another address.
 */
int smbus_target_set_general_call(struct smbus_gpio *sg, u16 address)
{
	if (address && (address & ~0x3ff) != SMBUS_ID_10BIT &&
	    (address < (SMBUS_ID_7BIT | 0x08) || address > (SMBUS_ID_7BIT | 0x77)))
		return -EINVAL;
	/* The watch has no line if this controller cannot be a target. */
	if (!sg->sda_watch.line)
		return -EOPNOTSUPP;

	guard(mutex)(&sg->lock);

	WRITE_ONCE(sg->general_call, address);

	return 0;
}

/*
 * Replace @old with @new in the table of targets; NULL stands for a free entry. Target
 * mode is enabled while there is a target, unless the system is shutting down.
 */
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

	smbus_target_flush_and_claim(sg);
	sg->targets[i] = new;
	/* cutoff.closer is set once the system has begun to shut down. */
	enabled = !READ_ONCE(sg->wire.cutoff.closer) &&
		  memchr_inv(sg->targets, 0, sizeof(sg->targets));
	smbus_detect_set_enabled(sg, enabled);
	smbus_detect_unclaim(sg);

	return 0;
}

int smbus_target_register(struct i2c_client *client)
{
	struct smbus_gpio *sg = i2c_get_adapdata(client->adapter);

	if (!sg->sda_watch.line)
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

	ret = smbus_stretch_init(sg);
	if (ret)
		return ret;

	ret = devm_work_autocancel(sg->adap.dev.parent, &sg->work, smbus_target_work);
	if (ret)
		return ret;

	return smbus_detect_init(sg);
}
