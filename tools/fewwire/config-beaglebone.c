// SPDX-License-Identifier: GPL-2.0-only
/*
 * The board operations for a BeagleBone: its pin names and its uEnv.txt.
 *
 * U-Boot cannot pass parameters to an overlay, so an overlay is built for each bus from the
 * installed sources. The file's name records the pins and options, as in
 * can-gpio-P8_15-P8_16.dtbo.
 */

#include <err.h>
#include <errno.h>
#include <ftw.h>
#include <libgen.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "overlays.h"

/* The directory of uEnv.txt as U-Boot sees it, and the subdirectory for our overlays. */
#define BOOT_FOLDER	"/boot"
#define OWN_FOLDER	"fewwire"
/* The overlay sources, relative to this program's directory. */
#define SOURCES		"../share/fewwire/dts"
#define HEADER_PINS	46
#define MAX_OVERLAY	1048576
#define NFTW_MAX_FDS	4
#define MAX_ARGUMENTS	(MAX_ROLES + MAX_OPTIONS + 8)

/*
 * The uEnv.txt variables that load an overlay. The first five are free for any overlay, and the
 * others override a cape's overlay.
 */
#define FREE_SLOTS	5
static const char *const slots[] = {
	"uboot_overlay_addr4", "uboot_overlay_addr5", "uboot_overlay_addr6", "uboot_overlay_addr7",
	"dtb_overlay", "uboot_overlay_addr0", "uboot_overlay_addr1", "uboot_overlay_addr2",
	"uboot_overlay_addr3",
};

/* Maps an option to an argument for make. Any text after @option is appended to @setting. */
static const struct setting {
	const char *overlay;
	const char *option;
	const char *setting;
} settings[] = {
	{ "onewire", "w1", "ONEWIRE_W1=1" },
	{ "onewire", "ibutton", "ONEWIRE_IBUTTON=1" },
	{ "onewire", "overdrive_only", "ONEWIRE_OVERDRIVE_ONLY=1" },
	{ "ds2482", "overdrive_only", "DS2482_OVERDRIVE_ONLY=1" },
	{ "ds2482", "ds2482_800", "DS2482_PART=ds2482-800" },
	{ "ds2482", "ds2484", "DS2482_PART=ds2484-onewire" },
	{ "ds2482", "address=", "DS2482_ADDRESS=" },
	{ "ds2482", "w1", "DS2482_W1=1" },
	{ "microwire", "93c", "MICROWIRE_PART=93c" },
	{ "microwire", "x8", "MICROWIRE_BITS=8" },
	{ "microwire", "do_low", "MICROWIRE_DO_LOW=1" },
	{ "microwire", "do_tied", "MICROWIRE_DO_TIED=1" },
	{ "iebus", "rx_inverted", "IEBUS_RX_INVERTED=1" },
	{ "iebus", "tx_inverted", "IEBUS_TX_INVERTED=1" },
	{ "smbus", "rate=", "SMBUS_RATE=" },
	{ "smbus", "i2c", "SMBUS_I2C=1" },
	{ "serial", "invert_rx", "SERIAL_INVERT=1" },
	{ "serial", "invert_tx", "SERIAL_INVERT=1" },
	{ "upd72042", "upd72042a", "UPD72042_PART=upd72042a" },
};

/* Parses a pin name such as P9_12 at the start of @text, and stores its length in @len. */
static bool scan_pin(const char *text, char name[PIN_NAME_SIZE], int *len)
{
	unsigned int header, number;

	if (sscanf(text, "%*1[Pp]%1u%*1[_.]%2u%n", &header, &number, len) != 2 ||
	    (header != 8 && header != 9) || !number || number > HEADER_PINS)
		return false;

	set_text(name, PIN_NAME_SIZE, "P%u_%02u", header, number);

	return true;
}

static void bone_parse_pin(const char *text, char name[PIN_NAME_SIZE])
{
	int len;

	if (!scan_pin(text, name, &len) || text[len])
		errx(EXIT_USAGE, "\"%s\" is no pin of the header; give one such as P9_12", text);
}

static const char *bone_default_pin(const struct role *role)
{
	return role->bone_default;
}

static char *bone_describe_pin(const char *name)
{
	return format_text("%s", name);
}

/*
 * Reads the pins from @rest, the file's name after the overlay's. An overlay that was built with
 * plain make has no pins in its name, and is assumed to use the default pins.
 */
static void parse_file_name(struct instance *instance, const char *rest)
{
	const struct role *roles = instance->overlay->roles;
	size_t i;
	int len;

	for (i = 0; roles[i].name; i++) {
		if (*rest == '-' && scan_pin(rest + 1, instance->pins[i], &len))
			rest += 1 + len;
		else if (!strcmp(rest, ".dtbo"))
			instance_set_pin(instance, i, roles[i].bone_default);
	}
}

/* Converts a path in uEnv.txt to a local path. They differ for another board's mounted card. */
static const char *local_path(const struct boot_config *config, const char *path)
{
	if (!strncmp(path, BOOT_FOLDER "/", strlen(BOOT_FOLDER "/")))
		return format_text("%s%s", config->folder, path + strlen(BOOT_FOLDER));

	return *path == '/' ? path : format_text("/lib/firmware/%s", path);
}

static void parse_overlay_path(struct boot_config *config, size_t index, const char *path)
{
	const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path, *rest;
	const struct overlay *overlay;
	struct instance *instance;

	for (overlay = overlays; overlay->name; overlay++) {
		if (strncmp(name, overlay->file, strlen(overlay->file)))
			continue;

		rest = name + strlen(overlay->file);
		instance = config_add_instance(config, overlay, index);
		instance->path = local_path(config, path);
		parse_file_name(instance, rest);
	}
}

static void bone_find_instances(struct boot_config *config)
{
	const char *path;
	size_t i, slot;

	for (i = 0; i < config->line_count; i++) {
		for (slot = 0; slot < ARRAY_SIZE(slots); slot++) {
			path = config_setting(&config->lines[i], slots[slot]);
			if (path)
				parse_overlay_path(config, i, path);
		}
	}
}

/* Returns the index of the last line that sets @key, which overrides any others, or -1. */
static ssize_t find_setting(const struct boot_config *config, const char *key)
{
	ssize_t i;

	for (i = (ssize_t)config->line_count - 1; i >= 0; i--)
		if (config_setting(&config->lines[i], key))
			break;

	return i;
}

static const char *make_setting(const struct overlay *overlay, const char *option)
{
	const struct setting *entry;

	for (entry = settings; entry < settings + ARRAY_SIZE(settings); entry++)
		if (!strcmp(entry->overlay, overlay->name) &&
		    !strncmp(option, entry->option, strlen(entry->option)))
			return format_text("%s%s", entry->setting, option + strlen(entry->option));

	errx(EXIT_USAGE, "a BeagleBone's overlay has no option %s; set it in sysfs, if it is there",
	     option);
}

static char *build_file_name(const struct instance *wanted)
{
	const struct role *roles = wanted->overlay->roles;
	char *name = format_text("%s", wanted->overlay->file), *equals;
	size_t i;

	for (i = 0; roles[i].name; i++) {
		if (*wanted->pins[i] && !roles[i].variable)
			errx(EXIT_USAGE, "a BeagleBone's overlay has no %s pin; leave it out",
			     roles[i].name);
		if (*wanted->pins[i])
			name = format_text("%s-%s", name, wanted->pins[i]);
	}

	if (instance_has_option(wanted, "invert_rx") != instance_has_option(wanted, "invert_tx"))
		errx(EXIT_USAGE,
		     "a BeagleBone's overlay inverts both lines or none; give both options");
	for (i = 0; i < wanted->option_count; i++) {
		make_setting(wanted->overlay, wanted->options[i]);
		name = format_text("%s-%s", name, wanted->options[i]);
	}
	while ((equals = strchr(name, '=')))
		*equals = '_';

	return format_text(BOOT_FOLDER "/" OWN_FOLDER "/%s.dtbo", name);
}

static void bone_remove(struct boot_config *config, const struct instance *instance)
{
	config->lines[instance->first_line].removed = true;
}

static void allow_overlays(struct boot_config *config)
{
	ssize_t index = find_setting(config, "enable_uboot_overlays");

	if (index < 0 ||
	    strcmp(config_setting(&config->lines[index], "enable_uboot_overlays"), "1")) {
		if (index >= 0)
			config->lines[index].removed = true;
		config_insert(config, index < 0 ? config->line_count : (size_t)index + 1,
			      "enable_uboot_overlays=1");
	}

	/* The universal cape would claim every pin of the header. */
	while ((index = find_setting(config, "enable_uboot_cape_universal")) >= 0)
		config_comment_out(config, index);
}

static void bone_add(struct boot_config *config, struct instance *wanted,
		     const struct instance *old)
{
	const char *path = build_file_name(wanted), *text;
	size_t slot;

	wanted->path = local_path(config, path);
	allow_overlays(config);
	if (old) {
		text = config->lines[old->first_line].text;
		bone_remove(config, old);
		config_insert(config, old->first_line + 1,
			      format_text("%.*s=%s", (int)strcspn(text, "="), text, path));
		return;
	}

	for (slot = 0; slot < FREE_SLOTS; slot++) {
		if (find_setting(config, slots[slot]) < 0) {
			config_insert(config, config->line_count,
				      format_text("%s=%s", slots[slot], path));
			return;
		}
	}
	errx(EXIT_FAILURE, "%s has no room for another overlay; disable one of its %u",
	     config->path, FREE_SLOTS);
}

static int remove_path(const char *path, const struct stat *st, int kind, struct FTW *place)
{
	(void)st;
	(void)kind;
	(void)place;

	return remove(path);
}

static bool run_make(const struct instance *wanted, const char *folder, const char *target)
{
	char *self = realpath("/proc/self/exe", NULL);
	const char *argv[MAX_ARGUMENTS] = {
		"make", "-s", "-C", format_text("%s/" SOURCES, self ? dirname(self) : "."),
		format_text("O=%s", folder), target,
	};
	const struct role *roles = wanted->overlay->roles;
	size_t count = 0, i;
	int status;
	pid_t pid;

	while (argv[count])
		count++;
	for (i = 0; roles[i].name; i++) {
		if (!*wanted->pins[i])
			continue;

		argv[count++] = format_text("%s=%s", roles[i].variable, wanted->pins[i]);
		if (!strcmp(roles[i].name, "standby"))
			argv[count++] = "CAN_STANDBY=1";
	}
	for (i = 0; i < wanted->option_count; i++)
		argv[count++] = make_setting(wanted->overlay, wanted->options[i]);

	return !posix_spawnp(&pid, argv[0], NULL, NULL, (char **)argv, environ) &&
	       waitpid(pid, &status, 0) == pid && !status;
}

static void bone_install_overlay(const struct boot_config *config, const struct instance *wanted)
{
	char folder[] = "/tmp/fewwire.XXXXXX", *target, *blob = NULL;
	size_t len;

	if (!mkdtemp(folder))
		fail_errno(folder, errno);

	target = format_text("%s/beaglebone/%s.dtbo", folder, wanted->overlay->file);
	if (run_make(wanted, folder, target))
		blob = load_file(target, MAX_OVERLAY, &len);
	nftw(folder, remove_path, NFTW_MAX_FDS, FTW_DEPTH | FTW_PHYS);
	if (!blob)
		errx(EXIT_FAILURE,
		     "the overlay cannot be built; choose among the pins listed above, or install make, gcc and device-tree-compiler");

	mkdir(format_text("%s/" OWN_FOLDER, config->folder), 0755);
	replace_file(wanted->path, blob, len);
}

const struct board beaglebone_board = {
	.parse_pin = bone_parse_pin,
	.default_pin = bone_default_pin,
	.describe_pin = bone_describe_pin,
	.supply = "P9_03",
	.ground = "P9_01",
	.find_instances = bone_find_instances,
	.add = bone_add,
	.remove = bone_remove,
	.install_overlay = bone_install_overlay,
	.not_applied =
		"Check for enable_uboot_overlays=1, and that an older U-Boot on the eMMC does not boot the card. Debian's own device tree takes no overlays.",
};
