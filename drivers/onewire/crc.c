// SPDX-License-Identifier: GPL-2.0-only
/*
 * CRC checks of 1-Wire ROMs and responses.
 */

#include <linux/crc16.h>
#include <linux/crc8.h>
#include <linux/export.h>
#include <linux/string.h>

#include "internal.h"

/* x^8 + x^5 + x^4 + 1, lowest bit first. */
#define ONEWIRE_CRC8_POLYNOMIAL	0x8c
/* The CRC-16 of any data followed by its own inverted CRC-16. */
#define ONEWIRE_CRC16_RESIDUE	0xb001

/* The bits of a DS28E04's ROM that show the levels of its seven address pins. */
#define DS28E04_ADDRESS		GENMASK_ULL(14, 8)

DECLARE_CRC8_TABLE(onewire_crc8_table);

void onewire_crc_init(void)
{
	crc8_populate_lsb(onewire_crc8_table, ONEWIRE_CRC8_POLYNOMIAL);
}

/**
 * onewire_crc8() - compute the 1-Wire CRC-8, where ONEWIRE_CHECK_CRC8 does not fit
 * @data: the bytes
 * @len: the number of bytes
 *
 * Return: the CRC, which is 0 if the last byte is the CRC of the others.
 */
u8 onewire_crc8(const u8 *data, size_t len)
{
	return crc8(onewire_crc8_table, data, len, 0);
}
EXPORT_SYMBOL_GPL(onewire_crc8);

/* All zeros have a valid CRC, but are rejected because a line held low reads that way. */
static bool onewire_crc8_valid(const u8 *data, size_t len)
{
	return !onewire_crc8(data, len) && memchr_inv(data, 0, len);
}

static bool onewire_rom_crc_valid(u64 rom)
{
	__le64 bytes = cpu_to_le64(rom);

	return onewire_crc8_valid((u8 *)&bytes, sizeof(bytes));
}

/*
 * Check a ROM's CRC, and that its family code is not 0. A DS28E04's CRC is computed
 * with all address bits set, however its pins are wired. Like the w1 core, accept
 * either that CRC or the plain one.
 */
bool onewire_rom_valid(u64 rom)
{
	if ((u8)rom == DS28E04_FAMILY && onewire_rom_crc_valid(rom | DS28E04_ADDRESS))
		return true;

	return (u8)rom && onewire_rom_crc_valid(rom);
}

/*
 * Check the CRC that the message's flags ask for. Returns 0, -ENXIO if the response is
 * rejected and is all 0xff, which means that no device answered, or else -EBADMSG.
 */
int onewire_check_response(const struct onewire_message *msg)
{
	bool all_ones;
	u16 crc;

	if (!(msg->flags & (ONEWIRE_CHECK_CRC8 | ONEWIRE_CHECK_CRC16)))
		return 0;

	/*
	 * A response of all ones could pass the CRC by chance. It can be genuine only if it
	 * consists of nothing but a CRC-16.
	 */
	all_ones = !memchr_inv(msg->rx, 0xff, msg->rx_len);
	if (msg->flags & ONEWIRE_CHECK_CRC8) {
		if (!all_ones && onewire_crc8_valid(msg->rx, msg->rx_len))
			return 0;
	} else if (!all_ones || msg->rx_len == sizeof(u16)) {
		crc = crc16(0, msg->tx, msg->tx_len);
		if (crc16(crc, msg->rx, msg->rx_len) == ONEWIRE_CRC16_RESIDUE)
			return 0;
	}

	return all_ones ? -ENXIO : -EBADMSG;
}
