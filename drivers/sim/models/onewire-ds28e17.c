// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS28E17, a bridge from 1-Wire to I2C, with a 24C02 and a RAM on its I2C bus.
 *
 * No data sheet was available, so the commands are those that the kernel's w1_ds28e17 driver
 * uses. The I2C bus has no nets: a packet takes effect at once, and the bridge then stays busy
 * for as long as its bytes would have taken.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/kernel.h>
#include <linux/limits.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "i2c-eeprom.h"
#include "models.h"
#include "onewire-rom.h"

#define SIM_DS28E17_FAMILY		0x19

#define SIM_DS28E17_WRITE_CONFIGURATION	0xd2
#define SIM_DS28E17_READ_CONFIGURATION	0xe1

#define SIM_DS28E17_BAD_CRC		BIT(0)
#define SIM_DS28E17_BAD_ADDRESS		BIT(1)
#define SIM_DS28E17_BAD_START		BIT(3)

#define SIM_DS28E17_400_KHZ		1

#define SIM_DS28E17_EEPROM_ADDRESS	0x50
#define SIM_DS28E17_RAM_ADDRESS		0x54
#define SIM_DS28E17_RAM_SIZE		4096
#define SIM_DS28E17_POINTER_BYTES	2

/* The time of a byte and its acknowledge at 100, 400 and 900 kHz. */
static const u32 sim_ds28e17_byte_ns[] = { 90000, 22500, 10000 };

/* The commands that come in a packet with a CRC, and what each does on the I2C bus. */
static const struct sim_ds28e17_command {
	u8 code;
	bool starts;
	bool writes;
	bool reads;
	bool stops;
} sim_ds28e17_commands[] = {
	{ .code = 0x4b, .starts = true, .writes = true, .stops = true },
	{ .code = 0x5a, .starts = true, .writes = true },
	{ .code = 0x69, .writes = true },
	{ .code = 0x78, .writes = true, .stops = true },
	{ .code = 0x87, .starts = true, .reads = true, .stops = true },
	{ .code = 0x2d, .starts = true, .writes = true, .reads = true, .stops = true },
};

/* The state says which byte is being transferred, in the order of a packet and its response. */
enum sim_ds28e17_state {
	SIM_DS28E17_ADDRESS,
	SIM_DS28E17_WRITE_LENGTH,
	SIM_DS28E17_WRITE_DATA,
	SIM_DS28E17_READ_LENGTH,
	SIM_DS28E17_CRC_LOW,
	SIM_DS28E17_CRC_HIGH,
	SIM_DS28E17_STATUS,
	SIM_DS28E17_ANSWER,
	SIM_DS28E17_CONFIGURATION,
};

/* The chip that has acknowledged its address since the last START. */
enum sim_ds28e17_target {
	SIM_DS28E17_NONE,
	SIM_DS28E17_EEPROM,
	SIM_DS28E17_RAM,
};

struct sim_ds28e17 {
	struct sim_onewire_slave slave;
	s32 speed;
	s32 bad_crcs;
	s32 bad_starts;
	s32 nack_at;
	s32 stretch_us;
	s32 packets;
	s32 starts;
	s32 stops;

	enum sim_ds28e17_state state;
	const struct sim_ds28e17_command *command;
	u8 address;
	u8 write_length;
	u8 read_length;
	u8 data[U8_MAX];
	/* Bytes of @data that have been received, or sent. */
	unsigned int count;
	u16 crc;
	u8 status;
	u8 write_status;

	/* The time at which the I2C bus finishes all transfers so far. */
	s64 bus_time;
	struct sim_event done;
	/* The last falling edge on the 1-Wire line before that time, or S64_MAX while busy. */
	s64 busy_fall;

	enum sim_ds28e17_target target;
	struct rom24 eeprom;
	u16 ram_pointer;
	unsigned int ram_pointer_bytes;
	struct {
		u8 eeprom[ROM24_SIZE];
		u8 ram[SIM_DS28E17_RAM_SIZE];
	} cells;
};

static struct sim_ds28e17 *to_ds28e17(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds28e17, slave);
}

/* Consume one of the @left remaining injected faults. Return false if none remain. */
static bool sim_ds28e17_take_fault(s32 *left)
{
	if (!*left)
		return false;

	--*left;

	return true;
}

static void sim_ds28e17_clock(struct sim_ds28e17 *chip, unsigned int bytes)
{
	chip->bus_time += bytes * sim_ds28e17_byte_ns[chip->speed];
}

/* Send a START and an address byte. Return true if the address was acknowledged. */
static bool sim_ds28e17_i2c_start(struct sim_ds28e17 *chip, u8 byte)
{
	/* The 24C02 drops its page buffer at any START. */
	bool eeprom_ready = rom24_address(&chip->eeprom, byte, chip->bus_time) != SMBUS_IGNORES;

	chip->starts++;
	chip->ram_pointer_bytes = 0;
	sim_ds28e17_clock(chip, 1);

	if (byte >> 1 == SIM_DS28E17_EEPROM_ADDRESS && eeprom_ready)
		chip->target = SIM_DS28E17_EEPROM;
	else if (byte >> 1 == SIM_DS28E17_RAM_ADDRESS)
		chip->target = SIM_DS28E17_RAM;
	else
		chip->target = SIM_DS28E17_NONE;

	return chip->target != SIM_DS28E17_NONE;
}

static void sim_ds28e17_i2c_stop(struct sim_ds28e17 *chip)
{
	rom24_stop(&chip->eeprom, chip->bus_time);
	chip->target = SIM_DS28E17_NONE;
	chip->stops++;
}

/* Use memcpy(), because a loop over 255 bytes would delay the master's GPIO access. */
static void sim_ds28e17_ram_write(struct sim_ds28e17 *chip, const u8 *data, unsigned int length)
{
	unsigned int start, first;

	for (; length && chip->ram_pointer_bytes < SIM_DS28E17_POINTER_BYTES; length--) {
		chip->ram_pointer = chip->ram_pointer << BITS_PER_BYTE | *data++;
		chip->ram_pointer_bytes++;
	}

	start = chip->ram_pointer % SIM_DS28E17_RAM_SIZE;
	first = min(length, SIM_DS28E17_RAM_SIZE - start);
	memcpy(chip->cells.ram + start, data, first);
	memcpy(chip->cells.ram, data + first, length - first);
	chip->ram_pointer += length;
}

static void sim_ds28e17_i2c_write(struct sim_ds28e17 *chip)
{
	unsigned int length = chip->write_length;
	unsigned int i;

	if (chip->nack_at && chip->nack_at <= chip->write_length)
		length = chip->nack_at - 1;
	chip->write_status = chip->write_length - length;
	sim_ds28e17_clock(chip, length + !!chip->write_status);

	if (chip->target == SIM_DS28E17_RAM) {
		sim_ds28e17_ram_write(chip, chip->data, length);
		return;
	}

	for (i = 0; i < length; i++)
		rom24_write(&chip->eeprom, chip->data[i]);
}

static void sim_ds28e17_fetch(struct sim_ds28e17 *chip, const u8 *cells, unsigned int size,
			      unsigned int pointer)
{
	unsigned int start = pointer % size;
	unsigned int first = min_t(unsigned int, chip->read_length, size - start);

	memcpy(chip->data, cells + start, first);
	memcpy(chip->data + first, cells, chip->read_length - first);
}

static void sim_ds28e17_i2c_read(struct sim_ds28e17 *chip)
{
	if (chip->target == SIM_DS28E17_RAM) {
		sim_ds28e17_fetch(chip, chip->cells.ram, SIM_DS28E17_RAM_SIZE, chip->ram_pointer);
		chip->ram_pointer += chip->read_length;
	} else {
		sim_ds28e17_fetch(chip, chip->cells.eeprom, ROM24_SIZE, chip->eeprom.pointer);
		chip->eeprom.pointer += chip->read_length;
	}
	sim_ds28e17_clock(chip, chip->read_length);
}

/* Perform a packet's I2C transfers, except for the STOP. Return the status byte. */
static u8 sim_ds28e17_transfer(struct sim_ds28e17 *chip)
{
	const struct sim_ds28e17_command *command = chip->command;

	if (command->writes) {
		if (command->starts && !sim_ds28e17_i2c_start(chip, chip->address))
			return SIM_DS28E17_BAD_ADDRESS;
		sim_ds28e17_i2c_write(chip);
	}

	if (command->reads && !chip->write_status) {
		if (!sim_ds28e17_i2c_start(chip, chip->address | SMBUS_READ_BIT))
			return SIM_DS28E17_BAD_ADDRESS;
		sim_ds28e17_i2c_read(chip);
	}

	return 0;
}

/* Check and execute a packet. Return the status byte. */
static u8 sim_ds28e17_run(struct sim_ds28e17 *chip, s64 now)
{
	const struct sim_ds28e17_command *command = chip->command;
	u8 status;

	if (chip->crc || sim_ds28e17_take_fault(&chip->bad_crcs))
		return SIM_DS28E17_BAD_CRC;
	if (command->starts && sim_ds28e17_take_fault(&chip->bad_starts))
		return SIM_DS28E17_BAD_START;
	if (!command->starts && chip->target == SIM_DS28E17_NONE) {
		sim_onewire_violation(&chip->slave.link, now, "data with no START before it",
				      command->code);
		return SIM_DS28E17_BAD_START;
	}

	chip->packets++;
	chip->bus_time += (s64)chip->stretch_us * NSEC_PER_USEC;
	status = sim_ds28e17_transfer(chip);
	if (command->stops || status || chip->write_status)
		sim_ds28e17_i2c_stop(chip);

	return status;
}

/* Read slots return 1 while the bridge is busy, then a single 0, and then the status. */
static void sim_ds28e17_busy_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_ds28e17 *chip = container_of(link, struct sim_ds28e17, slave.link);

	if (sim_onewire_last_fall(link) > chip->busy_fall)
		sim_onewire_continue(&chip->slave, chip->status);
}

static void sim_ds28e17_done(struct sim_event *event, s64 now)
{
	struct sim_ds28e17 *chip = container_of(event, struct sim_ds28e17, done);

	chip->busy_fall = sim_onewire_last_fall(&chip->slave.link);
	sim_onewire_send(&chip->slave.link, 0);
}

static int sim_ds28e17_packet_end(struct sim_ds28e17 *chip, s64 now)
{
	chip->bus_time = max(chip->bus_time, now);
	chip->write_status = 0;
	chip->status = sim_ds28e17_run(chip, now);
	if (chip->status)
		chip->write_status = chip->write_length;

	chip->state = SIM_DS28E17_STATUS;
	chip->count = 0;
	chip->busy_fall = S64_MAX;
	chip->slave.link.slot = sim_ds28e17_busy_slot;
	sim_onewire_send(&chip->slave.link, 1);
	sim_schedule(&chip->done, chip->bus_time);

	return SIM_ONEWIRE_DONE;
}

static int sim_ds28e17_reject(struct sim_ds28e17 *chip, s64 now, const char *rule, u8 byte)
{
	sim_onewire_violation(&chip->slave.link, now, rule, byte);
	sim_onewire_wait_reset(&chip->slave.link);

	return SIM_ONEWIRE_DONE;
}

static int sim_ds28e17_receive(struct sim_ds28e17 *chip, enum sim_ds28e17_state state)
{
	chip->state = state;

	return SIM_ONEWIRE_RECEIVE;
}

/* Receive one of the bytes of a packet that precede its CRC. */
static int sim_ds28e17_packet_byte(struct sim_ds28e17 *chip, s64 now, u8 byte)
{
	const struct sim_ds28e17_command *command = chip->command;

	chip->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, chip->crc, byte);

	switch (chip->state) {
	case SIM_DS28E17_ADDRESS:
		if ((byte & SMBUS_READ_BIT) == command->writes)
			return sim_ds28e17_reject(chip, now, "R/W bit against the command", byte);
		chip->address = byte;
		return sim_ds28e17_receive(chip, command->writes ? SIM_DS28E17_WRITE_LENGTH :
								   SIM_DS28E17_READ_LENGTH);
	case SIM_DS28E17_WRITE_LENGTH:
		if (!byte)
			return sim_ds28e17_reject(chip, now, "write of no bytes", byte);
		chip->write_length = byte;
		return sim_ds28e17_receive(chip, SIM_DS28E17_WRITE_DATA);
	case SIM_DS28E17_WRITE_DATA:
		chip->data[chip->count++] = byte;
		if (chip->count < chip->write_length)
			return SIM_ONEWIRE_RECEIVE;
		return sim_ds28e17_receive(chip, command->reads ? SIM_DS28E17_READ_LENGTH :
								  SIM_DS28E17_CRC_LOW);
	default:
		if (!byte)
			return sim_ds28e17_reject(chip, now, "read of no bytes", byte);
		chip->read_length = byte;
		return sim_ds28e17_receive(chip, SIM_DS28E17_CRC_LOW);
	}
}

static int sim_ds28e17_command(struct sim_ds28e17 *chip, u8 code)
{
	unsigned int i;

	chip->count = 0;
	chip->write_length = 0;
	chip->read_length = 0;

	if (code == SIM_DS28E17_WRITE_CONFIGURATION)
		return sim_ds28e17_receive(chip, SIM_DS28E17_CONFIGURATION);
	if (code == SIM_DS28E17_READ_CONFIGURATION) {
		chip->state = SIM_DS28E17_ANSWER;
		return chip->speed;
	}

	for (i = 0; i < ARRAY_SIZE(sim_ds28e17_commands); i++) {
		if (sim_ds28e17_commands[i].code != code)
			continue;
		chip->command = &sim_ds28e17_commands[i];
		chip->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, 0, code);
		return sim_ds28e17_receive(chip, chip->command->starts ? SIM_DS28E17_ADDRESS :
									 SIM_DS28E17_WRITE_LENGTH);
	}

	sim_onewire_wait_reset(&chip->slave.link);

	return SIM_ONEWIRE_DONE;
}

static int sim_ds28e17_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds28e17 *chip = to_ds28e17(slave);

	if (!index)
		return sim_ds28e17_command(chip, byte);

	switch (chip->state) {
	case SIM_DS28E17_CRC_LOW:
		/* The CRC is sent inverted. If it is correct, chip->crc becomes 0. */
		chip->crc ^= (u8)~byte;
		return sim_ds28e17_receive(chip, SIM_DS28E17_CRC_HIGH);
	case SIM_DS28E17_CRC_HIGH:
		chip->crc ^= (u8)~byte << BITS_PER_BYTE;
		return sim_ds28e17_packet_end(chip, now);
	case SIM_DS28E17_STATUS:
		chip->state = SIM_DS28E17_ANSWER;
		if (chip->command->writes)
			return chip->write_status;
		fallthrough;
	case SIM_DS28E17_ANSWER:
		if (chip->count == chip->read_length || chip->status || chip->write_status)
			return sim_onewire_repeat(slave, 0xff);
		return chip->data[chip->count++];
	case SIM_DS28E17_CONFIGURATION:
		if (byte >= ARRAY_SIZE(sim_ds28e17_byte_ns))
			return sim_ds28e17_reject(chip, now, "no such I2C speed", byte);
		chip->speed = byte;
		return sim_onewire_repeat(slave, 0xff);
	default:
		return sim_ds28e17_packet_byte(chip, now, byte);
	}
}

static void sim_ds28e17_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	struct sim_ds28e17 *chip = to_ds28e17(slave);

	if (now - low < chip->bus_time)
		sim_onewire_violation(&slave->link, now, "reset while the I2C bus is busy",
				      chip->bus_time - (now - low));
	sim_cancel(&chip->done);
}

static void sim_ds28e17_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds28e17 *chip = dev->state;

	chip->speed = SIM_DS28E17_400_KHZ;
	chip->target = SIM_DS28E17_NONE;
	chip->bus_time = now;
	chip->ram_pointer = 0;
	rom24_power_on(&chip->eeprom);
	sim_onewire_power_on(&chip->slave, now);
}

static int sim_ds28e17_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds28e17 *chip = dev->state;
	int ret;

	chip->slave.family = SIM_DS28E17_FAMILY;
	chip->slave.has_resume = true;
	chip->slave.reply = sim_ds28e17_reply;
	chip->slave.reset = sim_ds28e17_reset;
	chip->slave.link.standard = &sim_onewire_filtered;
	ret = sim_onewire_setup(&chip->slave, dev);
	if (ret)
		return ret;

	sim_event_init(&chip->done, dev, sim_ds28e17_done);
	rom24_setup(&chip->eeprom, chip->cells.eeprom);
	dev->memory = (u8 *)&chip->cells;
	dev->memory_size = sizeof(chip->cells);

	return 0;
}

static_assert(offsetof(struct sim_ds28e17, slave) == 0);

#define SIM_DS28E17_VALUE(name, member, max) SIM_VALUE(name, struct sim_ds28e17, member, 0, max)

static const struct sim_value sim_ds28e17_values[] =
	SIM_ONEWIRE_VALUES(SIM_DS28E17_VALUE("bad-crcs", bad_crcs, S32_MAX),
			   SIM_DS28E17_VALUE("bad-starts", bad_starts, S32_MAX),
			   SIM_DS28E17_VALUE("nack-at", nack_at, U8_MAX),
			   SIM_DS28E17_VALUE("stretch-us", stretch_us, 10 * USEC_PER_SEC),
			   SIM_DS28E17_VALUE("write-us", eeprom.write_us, USEC_PER_SEC),
			   SIM_READING("speed", struct sim_ds28e17, speed),
			   SIM_COUNTER("packets", struct sim_ds28e17, packets),
			   SIM_COUNTER("starts", struct sim_ds28e17, starts),
			   SIM_COUNTER("stops", struct sim_ds28e17, stops),
			   SIM_COUNTER("write-cycles", struct sim_ds28e17, eeprom.write_cycles),
			   { });

const struct sim_model sim_ds28e17_models[] = {
	{
		.compatible = "fewwire,sim-ds28e17",
		.size = sizeof(struct sim_ds28e17),
		.values = sim_ds28e17_values,
		.setup = sim_ds28e17_setup,
		.power_on = sim_ds28e17_power_on,
	},
	{ }
};
