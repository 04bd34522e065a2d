/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The device tree overlays, and the boot configuration files (config.txt, uEnv.txt) that load
 * them.
 */
#ifndef OVERLAYS_H
#define OVERLAYS_H

#include "buses.h"

#define MAX_ROLES	9
#define MAX_OPTIONS	16
#define PIN_NAME_SIZE	64
/*
 * "fewwire disable" writes this to driver_override, to keep a device unbound until the next boot.
 */
#define DISABLED_DRIVER	"none"

/* The function of one of an overlay's pins, such as "scl". The first identifies an instance. */
struct role {
	/* The name that "fewwire try" uses. */
	const char *name;
	/* On a Pi: the overlay's parameter, and its default or NULL for an optional pin. */
	const char *parameter;
	const char *pi_default;
	/* On a BeagleBone: the make variable, or NULL if there is no such pin, and its default. */
	const char *variable;
	const char *bone_default;
	/* What to wire the pin to, as text for the user. */
	const char *wiring;
	/* The options that invert the pin and that omit it, or NULL. */
	const char *inverted_by;
	const char *omitted_by;
};

struct overlay {
	const char *name;
	/* The overlay's file name, without ".dtbo". */
	const char *file;
	/*
	 * A prefix of the compatible string of the overlay's node, and the module that binds to
	 * it.
	 */
	const char *compatible;
	const char *module;
	const struct bus_type *type;
	/* Whether "fewwire try" can create this bus at run time, under the same name. */
	bool can_try;
	struct role roles[MAX_ROLES + 1];
	/*
	 * The parameters other than pins, each between spaces. A trailing "=" means it takes a
	 * value.
	 */
	const char *options;
};

/* One use of an overlay, as requested by the user or as found in the boot configuration. */
struct instance {
	const struct overlay *overlay;
	/* The pin for each role, or "" if the role is unused. */
	char pins[MAX_ROLES][PIN_NAME_SIZE];
	const char *options[MAX_OPTIONS];
	unsigned int option_count;

	/* For an instance found in the file: the indexes of its first and last lines. */
	size_t first_line;
	size_t last_line;
	/* The config.txt filter that applies to the instance, such as "[pi4]", or NULL. */
	const char *section;
	/* The first parameter that the overlay does not have, or NULL. */
	const char *unknown;
	/* The path of the overlay's .dtbo file. */
	const char *path;
};

struct config_line {
	char *text;
	/* "\n", "\r\n", or "" for a last line without one. */
	const char *ending;
	bool removed;
	bool added;
};

struct boot_config {
	const struct board *board;
	const char *path;
	char *folder;
	/* The file's contents before any change. */
	char *original;
	size_t original_len;
	const char *byte_order_mark;
	struct config_line *lines;
	size_t line_count;
	struct instance *instances;
	size_t instance_count;
};

/* The operations that differ between a Pi and a BeagleBone. They exit on a failure. */
struct board {
	/* Converts the user's @text to the pin name that the file and pin_find() accept. */
	void (*parse_pin)(const char *text, char name[PIN_NAME_SIZE]);
	const char *(*default_pin)(const struct role *role);
	/* Returns a description of the pin's place on the header. */
	char *(*describe_pin)(const char *name);
	const char *supply;
	const char *ground;
	void (*find_instances)(struct boot_config *config);
	/* Adds the lines for @wanted, in memory only. They replace @old unless that is NULL. */
	void (*add)(struct boot_config *config, struct instance *wanted,
		    const struct instance *old);
	void (*remove)(struct boot_config *config, const struct instance *instance);
	/* Comments out another driver's overlay on @pin, and returns true if found. May be NULL. */
	bool (*disable_conflicting)(struct boot_config *config, const char *pin);
	/*
	 * Makes sure that the overlay's .dtbo file exists, and builds it if the board needs that.
	 */
	void (*install_overlay)(const struct boot_config *config, const struct instance *wanted);
	/* Advice for when the file lists an overlay that has not been applied. */
	const char *not_applied;
};

extern const struct board pi_board, beaglebone_board;

/* overlays.c */
extern const struct overlay overlays[];

const struct overlay *find_overlay(const char *name, const char **option);
bool overlay_has_option(const struct overlay *overlay, const char *option);
bool instance_has_option(const struct instance *instance, const char *name);
void instance_set_pin(struct instance *instance, size_t role, const char *name);
bool instance_has_pin(const struct instance *instance, const char *pin);
const char *instance_main_pin(const struct instance *instance);

/* config-load.c: exits on a failure. */
bool config_load(struct boot_config *config, const char *path, bool for_change);

/* config.c: these exit on a failure. */
void config_split_lines(struct boot_config *config);
struct instance *config_add_instance(struct boot_config *config, const struct overlay *overlay,
				     size_t line);
char *config_setting(const struct config_line *line, const char *key);
void config_insert(struct boot_config *config, size_t before, const char *text);
void config_comment_out(struct boot_config *config, size_t index);
bool config_changed(const struct boot_config *config);
void config_print_change(const struct boot_config *config, bool json);
char *config_save(const struct boot_config *config);

#endif /* OVERLAYS_H */
