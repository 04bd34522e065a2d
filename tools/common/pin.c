// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds a GPIO line from CHIP:LINE, its number or its name, without claiming it.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "common.h"

struct search {
	/* What to look for: @name if it is set, and otherwise @chip and @offset. */
	char chip[GPIO_MAX_NAME_SIZE];
	unsigned int offset;
	const char *name;
	/* The rank of the best chip so far; see choose_chip(). */
	unsigned int rank;
	struct pin *pin;
	unsigned int matches;
};

static int open_chip(const char *name)
{
	char path[64];
	int fd;

	snprintf(path, sizeof(path), "/dev/%s", name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0 && errno == EACCES)
		errx(EXIT_FAILURE, "%s: not allowed; run as root, or get access to it", path);
	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);

	return fd;
}

int pin_open_chip(const struct pin *pin)
{
	return open_chip(pin->chip);
}

/* The first word is enough, as a BeagleBone's lines have names such as "P8_13 [ehrpwm2b]". */
static bool line_name_matches(const struct search *search, const char *name)
{
	size_t len = strlen(search->name);

	return len && !strncmp(name, search->name, len) && (!name[len] || name[len] == ' ');
}

static void search_line(struct search *search, int fd, const struct gpiochip_info *chip,
			unsigned int offset)
{
	struct gpio_v2_line_info line = { .offset = offset };

	if (ioctl(fd, GPIO_V2_GET_LINEINFO_IOCTL, &line))
		err(EXIT_FAILURE, "%s:%u", chip->label, offset);
	if (search->name && !line_name_matches(search, line.name))
		return;

	memcpy(search->pin->chip, chip->name, sizeof(chip->name));
	memcpy(search->pin->label, chip->label, sizeof(chip->label));
	search->pin->line = line;
	search->matches++;
}

static void search_chip(struct search *search, int fd, const struct gpiochip_info *chip)
{
	unsigned int offset;

	if (search->name) {
		for (offset = 0; offset < chip->lines; offset++)
			search_line(search, fd, chip, offset);
	} else if (!strcmp(search->chip, chip->label) || !strcmp(search->chip, chip->name)) {
		if (search->offset >= chip->lines)
			errx(EXIT_USAGE, "%s:%u: that chip has lines 0 to %u", search->chip,
			     search->offset, chip->lines - 1);
		search_line(search, fd, chip, search->offset);
	}
}

/*
 * Picks the chip that a bare line number refers to: the chip of a Pi's header, or else the chip
 * with the most lines. A tie selects no chip.
 */
static void choose_chip(struct search *search, int fd, const struct gpiochip_info *chip)
{
	bool header = !strncmp(chip->label, "pinctrl-bcm2", strlen("pinctrl-bcm2")) ||
		      !strcmp(chip->label, "pinctrl-rp1");
	unsigned int rank = header ? UINT_MAX : chip->lines;

	(void)fd;
	if (rank > search->rank)
		memcpy(search->chip, chip->name, sizeof(chip->name));
	else if (rank == search->rank)
		*search->chip = '\0';
	search->rank = MAX(search->rank, rank);
}

static void iterate_chips(struct search *search,
			  void (*fn)(struct search *, int, const struct gpiochip_info *))
{
	struct gpiochip_info chip;
	glob_t chips;
	size_t i;
	int fd;

	/* List the chips in sysfs, because /dev may have several names for one chip. */
	if (!find_paths(&chips, "/sys/bus/gpio/devices/gpiochip*"))
		errx(EXIT_FAILURE, "this machine has no GPIO chip; run this on the board");

	for (i = 0; i < chips.gl_pathc; i++) {
		fd = open_chip(basename(chips.gl_pathv[i]));
		if (ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, &chip))
			err(EXIT_FAILURE, "%s", chips.gl_pathv[i]);
		fn(search, fd, &chip);
		close(fd);
	}
	globfree(&chips);
}

/* Looks up a line. CHIP is a label or "gpiochipN". Returns false if no line matches. */
bool pin_lookup(struct pin *pin, const char *text)
{
	struct search search = { .pin = pin };
	const char *colon = strrchr(text, ':');

	if (colon && colon != text) {
		set_text(search.chip, sizeof(search.chip), "%.*s", (int)(colon - text), text);
		search.offset = parse_number("line", colon + 1, 0, 0xfffe);
	} else if (consists_of(text, DIGITS)) {
		search.offset = parse_number("line", text, 0, 0xfffe);
		iterate_chips(&search, choose_chip);
	} else {
		search.name = text;
	}

	iterate_chips(&search, search_chip);
	if (search.matches > 1)
		errx(EXIT_USAGE, "\"%s\" is ambiguous, as %u lines fit it", text,
		     search.matches);
	if (search.matches)
		pinmux_find_owner(pin);

	return search.matches;
}

/* Like pin_lookup(), but exits if no line matches. */
void pin_find(struct pin *pin, const char *text)
{
	if (pin_lookup(pin, text))
		return;

	if (*text && strchr(text + 1, ':'))
		errx(EXIT_USAGE, "%s: no such GPIO chip; gpiodetect lists them", text);
	errx(EXIT_USAGE, "\"%s\" is neither CHIP:LINE nor a line's name; see gpioinfo", text);
}

/* @chip is "gpiochipN". */
bool pin_chip_has_line(const char *chip, unsigned int line)
{
	struct gpiochip_info info = { };
	int fd = open_chip(chip);

	ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, &info);
	close(fd);

	return line < info.lines;
}

bool pin_equal(const struct pin *a, const struct pin *b)
{
	return !strcmp(a->chip, b->chip) && a->line.offset == b->line.offset;
}

/* Returns the name of the line's user, or NULL if the line is free. */
const char *pin_user(const struct pin *pin)
{
	if (*pin->line.consumer)
		return pin->line.consumer;
	if (*pin->mux_owner)
		return pin->mux_owner;

	return pin->line.flags & GPIO_V2_LINE_FLAG_USED ? "the kernel" : NULL;
}
