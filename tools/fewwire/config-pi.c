// SPDX-License-Identifier: GPL-2.0-only
/*
 * The board operations for a Raspberry Pi: its pin numbers and its config.txt.
 *
 * A "dtparam" line adds parameters to the "dtoverlay" line above it, if that overlay has them. A
 * filter such as "[pi4]" makes the following lines conditional, up to the next "[all]".
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "overlays.h"

/* The firmware ignores the rest of a longer line. */
#define MAX_LINE_LEN	98
#define W1_DEFAULT_PIN	"4"

/* The pin number on the header, indexed by GPIO number. */
static const unsigned char header_pins[] = {
	27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33,
	8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13,
};

static void pi_parse_pin(const char *text, char name[PIN_NAME_SIZE])
{
	size_t prefix = strlen("GPIO");
	const char *digits = strncasecmp(text, "GPIO", prefix) ? text : text + prefix;

	if (!consists_of(digits, DIGITS) || strtoull(digits, NULL, 10) >= ARRAY_SIZE(header_pins))
		errx(EXIT_USAGE, "\"%s\" is no GPIO of the header; give its number, from 0 to %zu",
		     text, ARRAY_SIZE(header_pins) - 1);

	set_text(name, PIN_NAME_SIZE, "%d", atoi(digits));
}

static const char *pi_default_pin(const struct role *role)
{
	return role->pi_default;
}

static char *pi_describe_pin(const char *name)
{
	return format_text("pin %u (GPIO %s)", header_pins[atoi(name)], name);
}

/* Returns the filter in effect after @line, given the previous @section. NULL means no filter. */
static const char *update_section(const struct config_line *line, const char *section)
{
	const char *text = line->text + strspn(line->text, " \t");

	if (*text != '[' || line->removed)
		return section;
	if (!strncmp(text, "[all]", strlen("[all]")))
		return NULL;

	/* Filters accumulate, so only [all] ends [none]. */
	if (section && !strcmp(section, "[none]"))
		return section;

	return format_text("%.*s]", (int)strcspn(text, "]"), text);
}

static bool section_is_active(const char *section)
{
	return !section || strcmp(section, "[none]");
}

static char *overlay_setting(const struct config_line *line)
{
	char *value = config_setting(line, "dtoverlay");

	if (value)
		return value;

	return config_setting(line, "device_tree_overlay");
}

/* Applies one parameter to @instance. Returns false if the overlay has no such parameter. */
static bool parse_parameter(struct instance *instance, const char *word)
{
	const struct overlay *overlay = instance->overlay;
	size_t len = strcspn(word, "=");
	const struct role *role;

	for (role = overlay->roles; role->name; role++) {
		if (strlen(role->parameter) == len && !strncmp(word, role->parameter, len) &&
		    word[len]) {
			set_text(instance->pins[role - overlay->roles], PIN_NAME_SIZE, "%lu",
				 strtoul(word + len + 1, NULL, 0));
			return true;
		}
	}

	/* A boolean parameter may also be given a value, so try its name alone too. */
	if (!overlay_has_option(overlay, word) &&
	    !overlay_has_option(overlay, format_text("%.*s", (int)len, word)))
		return false;

	if (instance->option_count < MAX_OPTIONS)
		instance->options[instance->option_count++] = word;
	for (role = overlay->roles; role->name; role++)
		if (instance_has_option(instance, role->omitted_by))
			*instance->pins[role - overlay->roles] = '\0';

	return true;
}

/* Applies comma-separated parameters. Returns the first unknown parameter, or NULL. */
static const char *parse_parameters(struct instance *instance, char *words)
{
	const char *word, *unknown = NULL;

	while ((word = strsep(&words, ",")))
		if (*word && !parse_parameter(instance, word) && !unknown)
			unknown = word;

	return unknown;
}

/* Adds an instance for a "dtoverlay" line. Returns NULL if the overlay is not one of ours. */
static struct instance *begin_instance(struct boot_config *config, size_t index, char *words)
{
	const char *name = strsep(&words, ",:"), *implied;
	const struct overlay *overlay = find_overlay(name, &implied);
	struct instance *instance;
	const struct role *role;

	if (!overlay || strcmp(name, overlay->file))
		return NULL;

	instance = config_add_instance(config, overlay, index);
	for (role = overlay->roles; role->name; role++)
		instance_set_pin(instance, role - overlay->roles, role->pi_default);
	instance->unknown = parse_parameters(instance, words);
	instance->path = format_text("%s/overlays/%s.dtbo", config->folder, overlay->file);

	return instance;
}

static void pi_find_instances(struct boot_config *config)
{
	struct instance *instance = NULL;
	const char *section = NULL;
	char *words;
	size_t i;

	for (i = 0; i < config->line_count; i++) {
		section = update_section(&config->lines[i], section);
		if (!section_is_active(section))
			continue;

		words = overlay_setting(&config->lines[i]);
		if (words) {
			instance = begin_instance(config, i, words);
			if (instance)
				instance->section = section;
			continue;
		}

		/* A parameter that the overlay lacks belongs to the board's base device tree. */
		words = config_setting(&config->lines[i], "dtparam");
		if (words && instance && !parse_parameters(instance, words))
			instance->last_line = i;
	}
}

static void pi_remove(struct boot_config *config, const struct instance *instance)
{
	struct instance scratch = { .overlay = instance->overlay };
	char *words;
	size_t i;

	config->lines[instance->first_line].removed = true;
	for (i = instance->first_line + 1; i <= instance->last_line; i++) {
		words = config_setting(&config->lines[i], "dtparam");
		if (words && !parse_parameters(&scratch, words))
			config->lines[i].removed = true;
	}
}

/* Appends "[all]" if the file ends under a filter. Returns the index of the end of the file. */
static size_t append_all_section(struct boot_config *config)
{
	const char *section = NULL;
	size_t i;

	for (i = 0; i < config->line_count; i++)
		section = update_section(&config->lines[i], section);
	if (section)
		config_insert(config, config->line_count, "[all]");

	return config->line_count;
}

/* Appends @word to the line at @index, or starts a "dtparam" line if it does not fit. */
static void add_parameter(struct boot_config *config, size_t *index, const char *word)
{
	struct config_line *line = &config->lines[*index];

	if (strlen(line->text) + 1 + strlen(word) <= MAX_LINE_LEN)
		line->text = format_text("%s,%s", line->text, word);
	else
		config_insert(config, ++*index, format_text("dtparam=%s", word));
}

static void pi_add(struct boot_config *config, struct instance *wanted, const struct instance *old)
{
	const struct overlay *overlay = wanted->overlay;
	size_t index, i;

	if (old)
		pi_remove(config, old);
	index = old && !old->section ? old->last_line + 1 : append_all_section(config);

	config_insert(config, index, format_text("dtoverlay=%s", overlay->file));
	for (i = 0; overlay->roles[i].name; i++)
		if (*wanted->pins[i])
			add_parameter(config, &index,
				      format_text("%s=%s", overlay->roles[i].parameter,
						  wanted->pins[i]));
	for (i = 0; i < wanted->option_count; i++)
		add_parameter(config, &index, wanted->options[i]);
	wanted->path = format_text("%s/overlays/%s.dtbo", config->folder, overlay->file);
}

/* Returns the GPIO if line @index loads one of the vendor's w1-gpio overlays, and -1 otherwise. */
static int w1_pin(const struct boot_config *config, size_t index)
{
	const char *words = overlay_setting(&config->lines[index]), *pin = W1_DEFAULT_PIN;

	if (!words || strncmp(words, "w1-gpio", strlen("w1-gpio")))
		return -1;

	do {
		if (words && strstr(words, "gpiopin="))
			pin = strstr(words, "gpiopin=") + strlen("gpiopin=");
		if (++index == config->line_count)
			break;
		words = config_setting(&config->lines[index], "dtparam");
	} while (!overlay_setting(&config->lines[index]));

	return strtoul(pin, NULL, 0);
}

static bool pi_disable_conflicting(struct boot_config *config, const char *pin)
{
	const char *section = NULL;
	bool found = false;
	size_t i;

	for (i = 0; i < config->line_count; i++) {
		section = update_section(&config->lines[i], section);
		if (section_is_active(section) && w1_pin(config, i) == atoi(pin)) {
			config_comment_out(config, i);
			found = true;
		}
	}

	return found;
}

static void pi_install_overlay(const struct boot_config *config, const struct instance *wanted)
{
	(void)config;
	if (!path_exists("%s", wanted->path))
		errx(EXIT_FAILURE, "%s is missing; install fewwire again, which puts it there",
		     wanted->path);
}

const struct board pi_board = {
	.parse_pin = pi_parse_pin,
	.default_pin = pi_default_pin,
	.describe_pin = pi_describe_pin,
	.supply = "pin 1",
	.ground = "pin 6",
	.find_instances = pi_find_instances,
	.add = pi_add,
	.remove = pi_remove,
	.disable_conflicting = pi_disable_conflicting,
	.install_overlay = pi_install_overlay,
	.not_applied =
		"The firmware's reason is in \"sudo vclog -m\". With Debian's own kernel, put dtoverlay=mainline-tree above that line.",
};
