/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the 1-Wire bus core.
 */
#ifndef ONEWIRE_INTERNAL_H
#define ONEWIRE_INTERNAL_H

#include <linux/fewwire-compat.h>
#include <linux/onewire.h>

#define ONEWIRE_MAX_CONTROLLERS		256
/* The range of the interval between periodic searches. An interval of 0 turns them off. */
#define ONEWIRE_MIN_INTERVAL_MS		10
#define ONEWIRE_MAX_INTERVAL_MS		3600000

/* The ROM commands. */
#define ONEWIRE_READ_ROM		0x33
#define ONEWIRE_MATCH_ROM		0x55
#define ONEWIRE_OVERDRIVE_MATCH_ROM	0x69
#define ONEWIRE_RESUME			0xa5
#define ONEWIRE_SKIP			0xcc
#define ONEWIRE_ALARM_SEARCH		0xec
#define ONEWIRE_SEARCH_ROM		0xf0

#define DS28E04_FAMILY			0x1c
#define DS2413_FAMILY			0x3a
#define DS28EC20_FAMILY			0x43

/*
 * A quirk of one device changes the timing of transactions with every device on its wire.
 *
 * LONG_SLOTS: all operations at standard speed use ONEWIRE_OP_LONG_SLOTS.
 *
 * LONG_OVERDRIVE_ROM: the ROM after Overdrive Match ROM is sent with longer slots, because
 * every part with overdrive receives that ROM, whichever device is addressed.
 */
#define ONEWIRE_QUIRK_LONG_SLOTS		BIT(0)
#define ONEWIRE_QUIRK_LONG_OVERDRIVE_ROM	BIT(1)

#define to_onewire_controller(d)	container_of(d, struct onewire_controller, dev)

static inline bool onewire_interval_valid(u32 ms)
{
	return !ms || (ms >= ONEWIRE_MIN_INTERVAL_MS && ms <= ONEWIRE_MAX_INTERVAL_MS);
}

/* The retry counters of one transaction or search pass. */
struct onewire_tries {
	unsigned int attempt;
	/* Attempts that failed with -ETIME. */
	unsigned int late;
	/* Attempts that failed with -EBADMSG, -EPROTO or -EBUSY. */
	unsigned int faults;
	/* Attempts that failed with -ENXIO. */
	unsigned int no_response;
	/*
	 * Set for a search. The wire may well be empty, so the statistics do not count
	 * -ENXIO as a failure, nor the attempt after it as a retry.
	 */
	bool polling;
};

/* core.c */
extern fewwire_bus_type onewire_bus_type;
extern dev_t onewire_devt;

/* crc.c */
void onewire_crc_init(void);
bool onewire_rom_valid(u64 rom);
int onewire_check_response(const struct onewire_message *msg);

/* device.c */
extern const struct device_type onewire_device_type;

unsigned int onewire_fwnode_quirks(struct device *parent);
int onewire_device_add(struct onewire_controller *ctlr, u64 rom, u16 family);
void onewire_devices_close(struct onewire_controller *ctlr);
int onewire_devices_update(struct onewire_controller *ctlr);

/* family.c */
extern const struct onewire_timing onewire_overdrive_only_timing, onewire_long_rom_timing;

const struct onewire_timing *onewire_overdrive_timing(u64 rom);
unsigned int onewire_rom_quirks(const u64 *roms, unsigned int count);

/* controller.c */
int onewire_controller_halt(struct device *dev);
void onewire_schedule_search(struct onewire_controller *ctlr);

/* transfer.c */
void onewire_abort_transaction(struct onewire_controller *ctlr);
int onewire_op(struct onewire_controller *ctlr, struct onewire_op *op);
void onewire_set_overdrive_only(struct onewire_controller *ctlr, bool on);
int onewire_rom_command(struct onewire_controller *ctlr, unsigned int op_flags, u8 command);
bool onewire_should_retry(struct onewire_controller *ctlr, struct onewire_tries *tries, int result);
int onewire_message_check(u64 rom, const struct onewire_message *msg);
int onewire_message_run(struct onewire_controller *ctlr, u64 rom,
			const struct onewire_message *msg, struct onewire_device *odev);

/* quota.c */
void onewire_quota_start(struct onewire_controller *ctlr);
void onewire_quota_stop(struct onewire_controller *ctlr);
int onewire_quota_run(struct onewire_controller *ctlr, struct onewire_op *op);

/* search.c */
int onewire_search_rom(struct onewire_controller *ctlr, u8 command, u64 rom);

/* sysfs.c */
extern const struct attribute_group *onewire_controller_groups[];
extern const struct attribute_group *onewire_device_groups[];

/* w1-lock.c */
int onewire_w1_is_bound(struct onewire_controller *ctlr, u64 rom);

/* chardev.c */
extern const struct file_operations onewire_fops;

#endif /* ONEWIRE_INTERNAL_H */
