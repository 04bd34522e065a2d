// SPDX-License-Identifier: GPL-2.0-only
/*
 * I2C messages as bits. The core builds SMBus's protocols and their PEC from them.
 */

#include "gpio.h"

/* The core passes a client's PEC flag on in its messages. */
#define SMBUS_MSG_FLAGS \
	(I2C_M_RD | I2C_M_TEN | I2C_M_RECV_LEN | I2C_M_DMA_SAFE | I2C_CLIENT_PEC)

int smbus_master_check(const struct i2c_msg *msgs, int count)
{
	const struct i2c_msg *msg;

	for (msg = msgs; msg < msgs + count; msg++) {
		if (msg->flags & ~SMBUS_MSG_FLAGS)
			return -EOPNOTSUPP;
		if (msg->addr > (msg->flags & I2C_M_TEN ? 0x3ff : 0x7f))
			return -EINVAL;
		if (msg->flags & I2C_M_RECV_LEN && (!(msg->flags & I2C_M_RD) || !msg->len))
			return -EINVAL;
	}

	return 0;
}

/* @heard is given for the byte after a START, whose winner may be addressing us. */
static int smbus_master_write(struct smbus_wire *wire, u8 byte, int refused,
			      struct smbus_heard *heard)
{
	int nak, ret, i;

	for (i = 7; i >= 0; i--) {
		ret = smbus_wire_bit(wire, byte & BIT(i), heard ? SMBUS_ADDRESS : SMBUS_OURS);
		if (ret == SMBUS_CAUGHT) {
			heard->bits = (byte >> i) & ~1;
			heard->count = 8 - i;
		}
		if (ret < 0)
			return ret;
	}

	nak = smbus_wire_bit(wire, true, SMBUS_THEIRS);
	if (nak < 0)
		return nak;

	ret = smbus_wire_next_byte(wire);
	if (ret)
		return ret;

	return nak ? refused : 0;
}

static int smbus_master_read_bits(struct smbus_wire *wire)
{
	int byte = 0, bit, i;

	for (i = 0; i < 8; i++) {
		bit = smbus_wire_bit(wire, true, SMBUS_THEIRS);
		if (bit < 0)
			return bit;
		byte = byte << 1 | bit;
	}

	return byte;
}

/* In SMBus, the two blocks of a process call have 32 bytes together. */
static unsigned int smbus_master_block_max(const struct smbus_wire *wire,
					   const struct i2c_msg *previous)
{
	if (!wire->t.smbus || !previous || previous->flags & I2C_M_RD)
		return I2C_SMBUS_BLOCK_MAX;
	if (previous->len <= 2 || previous->buf[1] != previous->len - 2)
		return I2C_SMBUS_BLOCK_MAX;

	return I2C_SMBUS_BLOCK_MAX - min_t(u8, previous->buf[1], I2C_SMBUS_BLOCK_MAX);
}

/* The length grows by a block's count only at the end, as the core may try again. */
static int smbus_master_read(struct smbus_wire *wire, struct i2c_msg *msg,
			     const struct i2c_msg *previous)
{
	unsigned int len = msg->len, i;
	bool bad = false;
	int ret;

	for (i = 0; i < len && !bad; i++) {
		ret = smbus_master_read_bits(wire);
		if (ret < 0)
			return ret;

		msg->buf[i] = ret;
		if (!i && msg->flags & I2C_M_RECV_LEN) {
			bad = !ret || ret > smbus_master_block_max(wire, previous);
			len += ret;
		}

		ret = smbus_wire_bit(wire, bad || i + 1 == len, SMBUS_OURS);
		if (ret >= 0)
			ret = smbus_wire_next_byte(wire);
		if (ret)
			return ret;
	}

	return bad ? -EPROTO : 0;
}

/* A device that has just been given its 10-bit address is read from without it. */
static int smbus_master_address(struct smbus_wire *wire, const struct i2c_msg *msg,
				const struct i2c_msg *previous, struct smbus_heard *heard)
{
	u8 first = SMBUS_TEN_BIT_PREFIX | (msg->addr >> 8) << 1;
	bool reads = msg->flags & I2C_M_RD;
	int ret;

	if (!(msg->flags & I2C_M_TEN))
		return smbus_master_write(wire, i2c_8bit_addr_from_msg(msg), -ENXIO, heard);

	if (!reads || !previous || !(previous->flags & I2C_M_TEN) || previous->addr != msg->addr) {
		ret = smbus_master_write(wire, first, -ENXIO, heard);
		if (ret)
			return ret;

		ret = smbus_master_write(wire, msg->addr, -ENXIO, NULL);
		if (ret || !reads)
			return ret;

		ret = smbus_wire_restart(wire);
		if (ret)
			return ret;
	}

	return smbus_master_write(wire, first | 1, -ENXIO, heard);
}

/* On the wire, that is an empty read from address 0. No device may acknowledge it. */
static bool smbus_master_is_start_byte(const struct i2c_msg *msg)
{
	return !msg->addr && !msg->len && (msg->flags & (I2C_M_RD | I2C_M_TEN)) == I2C_M_RD;
}

static int smbus_master_message(struct smbus_wire *wire, struct i2c_msg *msg,
				const struct i2c_msg *previous, bool last,
				struct smbus_heard *heard)
{
	unsigned int i;
	int ret;

	if (previous) {
		ret = smbus_wire_restart(wire);
		if (ret)
			return ret;
	}

	ret = smbus_master_address(wire, msg, previous, heard);
	if (ret == -ENXIO && smbus_master_is_start_byte(msg) && !last)
		return 0;
	if (ret)
		return ret;

	if (msg->flags & I2C_M_RD)
		return smbus_master_read(wire, msg, previous);

	for (i = 0; i < msg->len; i++) {
		ret = smbus_master_write(wire, msg->buf[i], -EREMOTEIO, NULL);
		if (ret)
			return ret;
	}

	return 0;
}

/*
 * Everything between the first START and the STOP. After -ENXIO, -EREMOTEIO and
 * -EPROTO the bus is still ours. For the other errors, see smbus_wire_bit()
 * and smbus_wire_next_byte().
 */
int smbus_master_run(struct smbus_wire *wire, struct i2c_msg *msgs, int count,
		     struct smbus_heard *heard)
{
	const struct i2c_msg *previous = NULL;
	int ret, i;

	for (i = 0; i < count; i++) {
		ret = smbus_master_message(wire, &msgs[i], previous, i == count - 1, heard);
		if (ret)
			return ret;

		previous = &msgs[i];
	}

	return 0;
}

/* Once a transfer has succeeded, its block reads get their lengths. */
void smbus_master_finish(struct i2c_msg *msgs, int count)
{
	struct i2c_msg *msg;

	for (msg = msgs; msg < msgs + count; msg++)
		if (msg->flags & I2C_M_RECV_LEN)
			msg->len += msg->buf[0];
}
