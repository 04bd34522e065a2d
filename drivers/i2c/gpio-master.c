// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sends and receives i2c messages as the master, bit by bit. The i2c core builds the
 * SMBus protocols and their PEC from these messages.
 */

#include "gpio.h"

/* The supported message flags. The i2c core copies a client's PEC flag into its messages. */
#define SMBUS_MSG_FLAGS \
	(I2C_M_RD | I2C_M_TEN | I2C_M_RECV_LEN | I2C_M_DMA_SAFE | I2C_CLIENT_PEC)

/* Validate a transfer. Returns 0, -EOPNOTSUPP for an unsupported flag, or -EINVAL. */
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

/*
 * Send a byte and read its acknowledge. Returns 0 for an ACK, @nak_error for a NAK, or an
 * error of smbus_wire_bit() or smbus_wire_next_byte().
 *
 * @partial is NULL except for the byte after a START. If arbitration is lost in that
 * byte, @partial is set to the bits that the winner has sent so far.
 */
static int smbus_master_write_byte(struct smbus_wire *wire, u8 byte, int nak_error,
				   struct smbus_partial_byte *partial)
{
	enum smbus_bit_type type = partial ? SMBUS_BIT_TX_ADDRESS : SMBUS_BIT_TX;
	int nak, ret, i;

	for (i = 7; i >= 0; i--) {
		ret = smbus_wire_bit(wire, byte & BIT(i), type);
		if (ret == SMBUS_TARGET_PENDING) {
			/* The winner sent our bits so far, but a 0 where we just sent a 1. */
			partial->bits = (byte >> i) & ~1;
			partial->count = 8 - i;
		}
		if (ret < 0)
			return ret;
	}

	nak = smbus_wire_bit(wire, true, SMBUS_BIT_RX);
	if (nak < 0)
		return nak;

	ret = smbus_wire_next_byte(wire);
	if (ret)
		return ret;

	return nak ? nak_error : 0;
}

/* Receive eight bits, without the acknowledge. Returns the byte or a negative error. */
static int smbus_master_read_byte(struct smbus_wire *wire)
{
	int byte = 0, bit, i;

	for (i = 0; i < 8; i++) {
		bit = smbus_wire_bit(wire, true, SMBUS_BIT_RX);
		if (bit < 0)
			return bit;
		byte = byte << 1 | bit;
	}

	return byte;
}

/*
 * Return the highest count that a block read may have. In SMBus mode, the two blocks of a
 * process call have at most 32 bytes together (section 5.5.8). Such a call is recognised
 * by the message before the read: a write of a command, a count and that many bytes.
 */
static unsigned int smbus_master_block_max(const struct smbus_wire *wire,
					   const struct i2c_msg *previous)
{
	if (!wire->t.smbus || !previous || previous->flags & I2C_M_RD)
		return I2C_SMBUS_BLOCK_MAX;
	if (previous->len <= 2 || previous->buf[1] != previous->len - 2)
		return I2C_SMBUS_BLOCK_MAX;

	return I2C_SMBUS_BLOCK_MAX - min_t(u8, previous->buf[1], I2C_SMBUS_BLOCK_MAX);
}

/*
 * Receive the data of a message, and NAK its last byte. An invalid block count is NAKed
 * too, and gives -EPROTO.
 *
 * A block's count is not added to @msg->len here, because the i2c core may retry the
 * transfer with the same messages. smbus_master_finish() adds it.
 */
static int smbus_master_read(struct smbus_wire *wire, struct i2c_msg *msg,
			     const struct i2c_msg *previous)
{
	unsigned int len = msg->len, i;
	bool bad = false;
	int ret;

	for (i = 0; i < len && !bad; i++) {
		ret = smbus_master_read_byte(wire);
		if (ret < 0)
			return ret;

		msg->buf[i] = ret;
		if (!i && msg->flags & I2C_M_RECV_LEN) {
			bad = !ret || ret > smbus_master_block_max(wire, previous);
			len += ret;
		}

		/* Send the acknowledge bit, in which 1 is a NAK. */
		ret = smbus_wire_bit(wire, bad || i + 1 == len, SMBUS_BIT_TX);
		if (ret >= 0)
			ret = smbus_wire_next_byte(wire);
		if (ret)
			return ret;
	}

	return bad ? -EPROTO : 0;
}

/*
 * Send the address of a message. Returns as smbus_master_write_byte() does, with -ENXIO
 * for a NAK.
 *
 * A 10-bit read sends both address bytes as a write, a repeated START, and the first byte
 * again as a read. The last step alone is enough if @previous had the same address.
 */
static int smbus_master_address(struct smbus_wire *wire, const struct i2c_msg *msg,
				const struct i2c_msg *previous, struct smbus_partial_byte *partial)
{
	u8 first = SMBUS_TEN_BIT_PREFIX | (msg->addr >> 8) << 1;
	bool reads = msg->flags & I2C_M_RD;
	int ret;

	if (!(msg->flags & I2C_M_TEN))
		return smbus_master_write_byte(wire, i2c_8bit_addr_from_msg(msg), -ENXIO, partial);

	if (!reads || !previous || !(previous->flags & I2C_M_TEN) || previous->addr != msg->addr) {
		ret = smbus_master_write_byte(wire, first, -ENXIO, partial);
		if (ret)
			return ret;

		ret = smbus_master_write_byte(wire, msg->addr, -ENXIO, NULL);
		if (ret || !reads)
			return ret;

		ret = smbus_wire_restart(wire);
		if (ret)
			return ret;
	}

	return smbus_master_write_byte(wire, first | 1, -ENXIO, partial);
}

/* I2C's START byte, 0x01, is sent as an empty read from address 0. No device acknowledges it. */
static bool smbus_master_is_start_byte(const struct i2c_msg *msg)
{
	return !msg->addr && !msg->len && (msg->flags & (I2C_M_RD | I2C_M_TEN)) == I2C_M_RD;
}

/* Transfer one message, after a repeated START unless it is the first. */
static int smbus_master_message(struct smbus_wire *wire, struct i2c_msg *msg,
				const struct i2c_msg *previous, bool last,
				struct smbus_partial_byte *partial)
{
	unsigned int i;
	int ret;

	if (previous) {
		ret = smbus_wire_restart(wire);
		if (ret)
			return ret;
	}

	ret = smbus_master_address(wire, msg, previous, partial);
	if (ret == -ENXIO && smbus_master_is_start_byte(msg) && !last)
		return 0;
	if (ret)
		return ret;

	if (msg->flags & I2C_M_RD)
		return smbus_master_read(wire, msg, previous);

	for (i = 0; i < msg->len; i++) {
		ret = smbus_master_write_byte(wire, msg->buf[i], -EREMOTEIO, NULL);
		if (ret)
			return ret;
	}

	return 0;
}

/*
 * Transfer everything between the first START and the STOP.
 *
 * Returns 0, -ENXIO for a NAK of an address, -EREMOTEIO for a NAK of data, or -EPROTO for
 * an invalid block count. In these cases we still own the bus. For the other errors, see
 * smbus_wire_bit(), smbus_wire_restart() and smbus_wire_next_byte().
 */
int smbus_master_run(struct smbus_wire *wire, struct i2c_msg *msgs, int count,
		     struct smbus_partial_byte *partial)
{
	const struct i2c_msg *previous = NULL;
	int ret, i;

	for (i = 0; i < count; i++) {
		ret = smbus_master_message(wire, &msgs[i], previous, i == count - 1, partial);
		if (ret)
			return ret;

		previous = &msgs[i];
	}

	return 0;
}

/* After a successful transfer, add the count of each block read to its message's length. */
void smbus_master_finish(struct i2c_msg *msgs, int count)
{
	struct i2c_msg *msg;

	for (msg = msgs; msg < msgs + count; msg++)
		if (msg->flags & I2C_M_RECV_LEN)
			msg->len += msg->buf[0];
}
