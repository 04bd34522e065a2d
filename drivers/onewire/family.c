// SPDX-License-Identifier: GPL-2.0-only
/*
 * Timing quirks of 1-Wire device families. The core looks them up by the family code in
 * the ROM, not through a driver, so that they also apply to searches and raw transfers.
 */

#include <linux/kernel.h>

#include "internal.h"

/**
 * struct onewire_family - a family that needs more than the default timing
 * @code: the family code
 * @quirks: ONEWIRE_QUIRK_* flags, which apply to every transaction on the device's wire
 * @overdrive: the timing of transactions with the device itself at overdrive speed, or NULL
 */
struct onewire_family {
	u8 code;
	unsigned int quirks;
	const struct onewire_timing *overdrive;
};

static const struct onewire_timing ds28e04_timing = { .low_zero = 7000, .presence = 8100 };
static const struct onewire_timing ds28ec20_timing = { .recovery = 5000, .slot = 11000 };

/* The DS28E05's timing, which an overdrive-only wire uses throughout. */
const struct onewire_timing onewire_overdrive_only_timing = {
	.low_zero = 8000, .recovery = 5000, .slot = 13000, .presence = 8000,
};

/*
 * For ONEWIRE_QUIRK_LONG_OVERDRIVE_ROM: the DS28EC20's slots with the DS28E04's write-0 low
 * time.
 */
const struct onewire_timing onewire_long_rom_timing = {
	.low_zero = 7000, .recovery = 5000, .slot = 11000,
};

static const struct onewire_family onewire_families[] = {
	{
		.code = DS28E04_FAMILY,
		.overdrive = &ds28e04_timing,
	}, {
		.code = DS2413_FAMILY,
		.quirks = ONEWIRE_QUIRK_LONG_SLOTS,
	}, {
		.code = DS28EC20_FAMILY,
		.quirks = ONEWIRE_QUIRK_LONG_OVERDRIVE_ROM,
		.overdrive = &ds28ec20_timing,
	},
};

static const struct onewire_family *onewire_family_of(u64 rom)
{
	static const struct onewire_family no_quirks;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(onewire_families); i++)
		if (onewire_families[i].code == (u8)rom)
			return &onewire_families[i];

	return &no_quirks;
}

/* Return a device's minimum times at overdrive speed, or NULL if the default suits it. */
const struct onewire_timing *onewire_overdrive_timing(u64 rom)
{
	return onewire_family_of(rom)->overdrive;
}

/* Return the combined ONEWIRE_QUIRK_* flags of the devices in @roms. */
unsigned int onewire_rom_quirks(const u64 *roms, unsigned int count)
{
	unsigned int quirks = 0;

	while (count--)
		quirks |= onewire_family_of(roms[count])->quirks;

	return quirks;
}
