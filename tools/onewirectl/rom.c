// SPDX-License-Identifier: GPL-2.0-only
/*
 * Converts between 64-bit ROM codes and device names such as 28-0000075a1b2c.
 */

#include <byteswap.h>
#include <endian.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "onewirectl.h"

#define FAMILY_DIGITS	2
#define SERIAL_DIGITS	12
#define SERIAL_SHIFT	8
#define CRC_SHIFT	56
#define WITHOUT_CRC	((1ULL << CRC_SHIFT) - 1)
/* x^8 + x^5 + x^4 + 1, lowest bit first. */
#define CRC8_POLYNOMIAL	0x8c
#define DS28E04_FAMILY	0x1c
/* These bits of a DS28E04's ROM reflect its address pins. Its CRC is computed with them set. */
#define DS28E04_ADDRESS	(0x7fULL << SERIAL_SHIFT)

static const char *const parts[256] = {
	[0x01] = "DS1990A/DS2401",
	[0x05] = "DS2405",
	[0x09] = "DS2502",
	[0x0d] = "DS28E05",
	[0x10] = "DS18S20",
	[0x12] = "DS2406",
	[0x14] = "DS2430A",
	[0x19] = "DS28E17",
	[0x1c] = "DS28E04",
	[0x1d] = "DS2423",
	[0x20] = "DS2450",
	[0x22] = "DS1822",
	[0x23] = "DS2433",
	[0x26] = "DS2438",
	[0x28] = "DS18B20",
	[0x29] = "DS2408",
	[0x2d] = "DS2431",
	[0x30] = "DS2760",
	[0x32] = "DS2780",
	[0x3a] = "DS2413",
	[0x3b] = "DS1825/MAX31850",
	[0x3d] = "DS2781",
	[0x42] = "DS28EA00",
	[0x43] = "DS28EC20",
	[0x89] = "DS2502",
};

/* Returns @rom with the correct CRC in its top byte. */
static __u64 with_crc(__u64 rom)
{
	__u64 covered = (__u8)rom == DS28E04_FAMILY ? rom | DS28E04_ADDRESS : rom;
	__u64 crc = 0;
	int bit;

	for (bit = 0; bit < CRC_SHIFT; bit++) {
		bool feedback = (crc ^ (covered >> bit)) & 1;

		crc >>= 1;
		if (feedback)
			crc ^= CRC8_POLYNOMIAL;
	}

	return crc << CRC_SHIFT | (rom & WITHOUT_CRC);
}

static bool is_hex(const char *text, size_t digits)
{
	return strlen(text) == digits && consists_of(text, HEX_DIGITS);
}

/* Parses a device name, or 16 hex digits in either byte order. Exits on a bad argument. */
__u64 parse_rom(const char *text)
{
	size_t len = 0;
	__u64 rom;

	if (strspn(text, HEX_DIGITS) == FAMILY_DIGITS && text[FAMILY_DIGITS] == '-' &&
	    is_hex(text + FAMILY_DIGITS + 1, SERIAL_DIGITS))
		rom = with_crc(strtoull(text + FAMILY_DIGITS + 1, NULL, 16) << SERIAL_SHIFT |
			       strtoul(text, NULL, 16));
	else if (add_hex_bytes(text, (__u8 *)&rom, sizeof(rom), &len) && len == sizeof(rom))
		rom = be64toh(rom);
	else
		errx(EXIT_USAGE,
		     "\"%s\" is not a name such as 28-0000075a1b2c, 16 hex digits, all or none",
		     text);

	/* Many programs print the bytes as they go on the wire, with the CRC last. */
	if (rom != with_crc(rom))
		rom = bswap_64(rom);
	if (rom != with_crc(rom))
		errx(EXIT_USAGE, "the ROM %s has a bad CRC, in either order of its bytes", text);
	if (!rom)
		errx(EXIT_USAGE, "no device has a ROM of all zeros");

	return rom;
}

/* Returns the part name for a family code, or NULL if the family is unknown. */
const char *onewire_part(__u8 family)
{
	return parts[family];
}

void format_rom(char name[ROM_NAME_SIZE], __u64 rom)
{
	snprintf(name, ROM_NAME_SIZE, "%02x-%012llx", (__u8)rom,
		 (rom & WITHOUT_CRC) >> SERIAL_SHIFT);
}

void print_rom(__u64 rom)
{
	const char *part = onewire_part(rom);
	char name[ROM_NAME_SIZE];

	format_rom(name, rom);
	if (part)
		printf("%s %s\n", name, part);
	else
		puts(name);
}
