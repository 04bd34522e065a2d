// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds out whether a GPIO line's pin is multiplexed to a UART or another controller of the SoC. A
 * Pi's kernel reports such a line as unused, and lets any program take the pin away. Only debugfs
 * shows the real owner.
 */

#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "common.h"

/* Maps a line to its pin number through a "gpio-ranges" file. Returns -1 if it is not listed. */
static int pinmux_number(const char *ranges, const struct pin *pin)
{
	unsigned int offset = pin->line.offset, start, first, last;
	FILE *file = fopen(ranges, "r");
	char text[256], label[64];
	int number = -1;

	if (!file)
		return -1;

	while (fgets(text, sizeof(text), file))
		if (sscanf(text, "%u: %63s GPIOS [%*u - %*u] PINS [%u - %u]", &start, label, &first,
			   &last) == 4 &&
		    !strcmp(label, pin->label) && offset >= start && offset - start <= last - first)
			number = first + offset - start;
	fclose(file);

	return number;
}

/*
 * Parses "pin N (NAME): [device] OWNER ... function FUNCTION ...". A pin counts as free if its
 * function is GPIO, or if its owner is the multiplexer itself or a BeagleBone's pinmux helper.
 */
static void pinmux_read_owner(struct pin *pin, char *text)
{
	char *owner = strstr(text, "): "), *function = strstr(text, " function ");

	if (!owner || !function)
		return;

	function = strtok(function + strlen(" function "), "\n ");
	owner = strtok(owner + strlen("): "), " ");
	if (owner && !strcmp(owner, "device"))
		owner = strtok(NULL, " ");
	if (owner && function && !strstr(function, "gpio") && !strstr(owner, "pinmux"))
		snprintf(pin->mux_owner, sizeof(pin->mux_owner), "%s", owner);
}

static void pinmux_search(struct pin *pin, const char *controller, int number)
{
	char path[PATH_MAX], text[256], start[32];
	FILE *file;

	snprintf(path, sizeof(path), "%s/pinmux-pins", controller);
	file = fopen(path, "r");
	if (!file)
		return;

	snprintf(start, sizeof(start), "pin %d (", number);
	while (fgets(text, sizeof(text), file))
		if (!strncmp(text, start, strlen(start)))
			pinmux_read_owner(pin, text);
	fclose(file);
}

void pinmux_find_owner(struct pin *pin)
{
	glob_t ranges = { };
	int number;
	size_t i;

	*pin->mux_owner = '\0';
	glob("/sys/kernel/debug/pinctrl/*/gpio-ranges", 0, NULL, &ranges);
	for (i = 0; i < ranges.gl_pathc; i++) {
		number = pinmux_number(ranges.gl_pathv[i], pin);
		if (number >= 0)
			pinmux_search(pin, dirname(ranges.gl_pathv[i]), number);
	}
	globfree(&ranges);
}
