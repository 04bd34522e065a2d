/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A common view of the running buses and their devices, whatever the type of bus.
 */
#ifndef BUSES_H
#define BUSES_H

#include "fewwire.h"

#define NAME_SIZE	48
#define TEXT_SIZE	256
#define MAX_BUS_PINS	16
#define MAX_READINGS	4

struct bus_pin {
	char role[16];
	char chip[GPIO_MAX_NAME_SIZE];
	unsigned int line;
};

struct active_bus {
	const struct bus_type *type;
	/*
	 * The kernel's name for the bus, such as onewire-0, can0 or ttyGPIO0, and its sysfs path.
	 */
	char name[NAME_SIZE];
	char path[PATH_MAX];
	/* The sysfs directory of the bus's controller. */
	char controller[PATH_MAX];
	struct bus_pin pins[MAX_BUS_PINS];
	unsigned int pin_count;
};

struct bus_list {
	struct active_bus *buses;
	size_t count;
};

struct reading {
	const char *name;
	char value[72];
	/* NULL if the value is not a number. */
	const char *unit;
};

struct device {
	char name[NAME_SIZE];
	char part[NAME_SIZE];
	/* The device's sysfs directory, or "" if the kernel has not registered it. */
	char path[TEXT_SIZE];
	/* A positive errno if the device could not be found or read, and otherwise 0. */
	int error;
	struct reading readings[MAX_READINGS];
	unsigned int reading_count;
};

struct device_list {
	struct device *devices;
	size_t count;
};

/* An error counter in sysfs. @file is relative to the bus's or the controller's directory. */
struct counter {
	const char *name;
	const char *file;
};

enum scan_scope {
	/* Do just enough to tell whether anything answers. */
	SCAN_QUICK,
	SCAN_DEFAULT,
	SCAN_ALL_ADDRESSES,
};

/* What the verbs need to know about one type of bus. Members after @describe_rate may be NULL. */
struct bus_type {
	const char *name;
	const char *title;
	/* A glob pattern for the sysfs directories of all buses of the subsystem. */
	const char *pattern;
	/* Only buses whose controller has this driver are ours. NULL means that all are. */
	const char *driver;
	/* For a bus without addresses: the message that explains why it cannot be scanned. */
	const char *no_search;

	/*
	 * Describes the rate and state in @text. Returns the rate in bit/s, or 0 if there is none.
	 */
	uint32_t (*describe_rate)(const struct active_bus *bus, char text[TEXT_SIZE]);
	/* Adds the devices that the kernel knows. */
	void (*list)(const struct active_bus *bus, struct device_list *list);
	/*
	 * Adds the devices that answer to @list, and marks or removes those that do not. Returns 0
	 * or a negative errno.
	 */
	int (*scan)(const struct active_bus *bus, struct device_list *list, enum scan_scope scope);
	/* Returns a descriptor for @receive, or a negative errno. */
	int (*listen)(const struct active_bus *bus);
	/* Reads one frame, and adds its sender to @list. Returns 0 or a negative errno. */
	int (*receive)(const struct active_bus *bus, int fd, struct device_list *list);
	/* Returns "CAUSE; REMEDY" for a positive errno, or NULL. */
	const char *(*explain)(int error);
	/* Returns "CAUSE; REMEDY" if the bus is in a bad state, such as bus-off, or else NULL. */
	const char *(*check_state)(const struct active_bus *bus);
	/* Returns the longest rise time that an open-drain line may have at @rate. */
	uint32_t (*max_rise_ns)(uint32_t rate);
	/* The recommended pull-up resistor, as text. */
	const char *pull_up;
	/*
	 * The counter of received frames, relative to the bus's directory. Only buses whose
	 * received frames the bitbang engine does not count as transfers need it.
	 */
	const char *received;
	/* The bus's own error counters. The array ends with an empty entry. */
	const struct counter *errors;
};

extern const struct bus_type onewire_type, unio_type, spi_type, iebus_type, smbus_type, can_type,
	serial_type;

/* buses.c */
const struct bus_type *find_bus_type(const char *name);
void find_buses(struct bus_list *list);
bool bus_matches(const struct active_bus *bus, const char *name);
void select_buses(struct bus_list *list, const char *name);
const struct bus_pin *bus_find_pin(const struct active_bus *bus, const struct pin *pin);
const struct active_bus *find_pin_owner(const struct bus_list *list, const struct pin *pin);
char *describe_pin_user(const struct pin *pin);

/* error.c */
const char *explain_bus_error(const struct active_bus *bus, int error);

/* devices.c */
struct device *find_device(const struct device_list *list, const char *name);
struct device *add_device(struct device_list *list, const char *name, const char *part);
void add_kernel_device(struct device_list *list, const char *path, const char *part);
void list_addressed_devices(const struct active_bus *bus, struct device_list *list);
void drop_device(struct device_list *list, struct device *device);
void list_devices(const struct active_bus *bus, struct device_list *list);
void free_devices(struct device_list *list);

/* readings.c */
void append_bytes(struct reading *reading, const __u8 *bytes, size_t len);
void read_devices(struct device_list *list);

/* devices-print.c */
void describe_readings(const struct active_bus *bus, const struct device *device,
		       char text[TEXT_SIZE]);
void print_devices(const struct active_bus *bus, const struct device_list *list);
void json_device_members(const struct active_bus *bus, const struct device *device);
void json_devices(const struct active_bus *bus, const struct device_list *list);

/* counters.c */
struct count {
	const char *name;
	unsigned long long value;
};

#define MAX_COUNTS	12

size_t count_errors(const struct active_bus *bus, struct count counts[MAX_COUNTS]);
unsigned long long count_transfers(const struct active_bus *bus);
void describe_errors(const struct active_bus *bus, char text[TEXT_SIZE]);
bool read_wiring_fault(const struct active_bus *bus, char text[TEXT_SIZE]);

/* scan.c */
int scan_bus(const struct active_bus *bus, struct device_list *list, enum scan_scope scope);

#endif /* BUSES_H */
