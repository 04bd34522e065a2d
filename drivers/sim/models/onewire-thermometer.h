/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The common part of the 1-Wire thermometers, on which models with further features build.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_THERMOMETER_H
#define FEWWIRE_SIM_ONEWIRE_THERMOMETER_H

#include <linux/bits.h>
#include <linux/limits.h>

#include "onewire-rom.h"

#define SIM_DS18B20_FAMILY		0x28

#define SIM_THERM_CONVERT		0x44
#define SIM_THERM_COPY			0x48
#define SIM_THERM_WRITE			0x4e
#define SIM_THERM_READ_POWER		0xb4
#define SIM_THERM_RECALL		0xb8
#define SIM_THERM_READ			0xbe

/* The offsets in the scratchpad. */
enum {
	SIM_THERM_LSB,
	SIM_THERM_MSB,
	SIM_THERM_TH,
	SIM_THERM_TL,
	SIM_THERM_CONFIG,
	SIM_THERM_RESERVED,
	SIM_THERM_REMAIN,
	SIM_THERM_PER_DEGREE,
	SIM_THERM_SIZE,
};

/* The number of bytes in the EEPROM: TH, TL and the configuration. */
#define SIM_THERM_SETTINGS		3
#define SIM_THERM_RESOLUTION		GENMASK(6, 5)
#define SIM_THERM_RESOLUTIONS		4
#define SIM_THERM_CONFIG_ONES		GENMASK(4, 0)
#define SIM_THERM_STEPS			16
#define SIM_THERM_COPY_NS		(10 * NSEC_PER_MSEC)

/**
 * struct sim_therm_die - one maker's design of a thermometer
 * @shipped: the scratchpad after power-on, with the EEPROM as it was shipped
 * @convert_us: the longest conversion, for each value of the resolution bits
 * @busy_delay_us: the time from Convert T until a read slot first reports the chip as busy
 * @endurance: the number of copies after which the EEPROM is worn out, or 0 for no limit
 * @halves: the chip counts in half degrees, and has no configuration register
 * @fixed_resolution: Write Scratchpad ignores the configuration byte
 * @fixed_remain: a conversion does not change byte 6
 * @user_bytes: Write Scratchpad can also write bytes 6 and 7
 * @never_busy: read slots never report a conversion as in progress
 * @needs_supply: the chip holds the line low if it is wired for parasite power
 */
struct sim_therm_die {
	const u8 *shipped;
	u32 convert_us[SIM_THERM_RESOLUTIONS];
	u32 busy_delay_us;
	u32 endurance;
	bool halves;
	bool fixed_resolution;
	bool fixed_remain;
	bool user_bytes;
	bool never_busy;
	bool needs_supply;
};

/* The DS18B20 and its clones, indexed by the value "clone". */
#define SIM_DS18B20_DIES		12
extern const struct sim_therm_die sim_ds18b20_dies[SIM_DS18B20_DIES];
/* For the other parts, "clone" can only be 0 or 1. */
#define SIM_THERM_DIES			2
extern const struct sim_therm_die sim_ds18s20_dies[SIM_THERM_DIES];

struct sim_therm;

/**
 * struct sim_therm_part - describes a part number
 * @family: its family code
 * @dies: its designs, indexed by the value "clone"
 * @standard: its limits at standard speed
 * @fast: its limits at overdrive speed, or NULL
 * @measure: optional. Stores the result of a conversion in the part's own format.
 * @reset_state: optional. Resets the part's additional state at power-on and after a brown-out.
 */
struct sim_therm_part {
	u8 family;
	const struct sim_therm_die *dies;
	const struct sim_onewire_limits *standard;
	const struct sim_onewire_limits *fast;
	void (*measure)(struct sim_therm *chip);
	void (*reset_state)(struct sim_therm *chip);
};

struct sim_therm {
	struct sim_onewire_slave slave;
	const struct sim_therm_part *part;
	const struct sim_therm_die *die;

	s32 temperature;
	s32 parasite;
	s32 clone;
	s32 convert_percent;
	s32 lose_converts;
	s32 brown_outs;
	s32 bad_crcs;
	s32 conversions;
	s32 copies;

	u8 scratchpad[SIM_THERM_SIZE];
	u8 eeprom[SIM_THERM_SETTINGS];
	unsigned int wear;
	bool holding_low;

	u8 command;
	/* The scratchpad as it was when a read began. */
	u8 reading[SIM_THERM_SIZE];
	u8 crc;

	struct sim_event busy_start;
	struct sim_event convert_end;
	unsigned int resolution;
	struct sim_event copy_end;
	u8 copying[SIM_THERM_SETTINGS];
	/*
	 * The end event of the conversion or copy that the current command started, its start
	 * time, and whether it runs on parasite power.
	 */
	struct sim_event *op;
	s64 op_start;
	bool op_parasite;
};

static_assert(offsetof(struct sim_therm, slave) == 0);

/* Build a table of the common values and the given ones. The state must begin with a sim_therm. */
#define SIM_THERM_VALUES(...) SIM_ONEWIRE_VALUES(					\
	SIM_VALUE("parasite", struct sim_therm, parasite, 0, 1),			\
	SIM_VALUE("convert-percent", struct sim_therm, convert_percent, 1, 1000),	\
	SIM_VALUE("lose-converts", struct sim_therm, lose_converts, 0, S32_MAX),	\
	SIM_VALUE("brown-outs", struct sim_therm, brown_outs, 0, S32_MAX),		\
	SIM_VALUE("bad-crcs", struct sim_therm, bad_crcs, 0, S32_MAX),			\
	SIM_COUNTER("conversions", struct sim_therm, conversions),			\
	__VA_ARGS__)

/* The same, for a part that measures its own temperature and has an EEPROM. */
#define SIM_DS18X20_VALUES(dies, ...) SIM_THERM_VALUES(					\
	SIM_VALUE("temperature", struct sim_therm, temperature, -55000, 125000),	\
	SIM_VALUE("clone", struct sim_therm, clone, 0, (dies) - 1),			\
	SIM_COUNTER("copies", struct sim_therm, copies),				\
	__VA_ARGS__)

bool sim_therm_store(const struct sim_therm_die *die, u8 *scratchpad, unsigned int resolution,
		     int temperature);
int sim_therm_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte);
void sim_therm_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial);
void sim_therm_changed(struct sim_device *dev, const s32 *value, s64 now);
void sim_therm_power_on(struct sim_device *dev, s64 now);
int sim_therm_setup(struct sim_device *dev, struct fwnode_handle *node);

#endif /* FEWWIRE_SIM_ONEWIRE_THERMOMETER_H */
