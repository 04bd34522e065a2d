// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: gpiod-info CHIP-PATH LINE...
 *
 * Prints libgpiod's version, and then tries to request each line. Prints
 * "LINE taken CONSUMER in|out" if the request is refused, or else "LINE free LEVEL".
 */

#include <err.h>
#include <errno.h>
#include <gpiod.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef GPIOD_LINE_BULK_MAX_LINES

#define library_version gpiod_version_string

static int read_level(struct gpiod_chip *chip, unsigned int offset)
{
	struct gpiod_line *line = gpiod_chip_get_line(chip, offset);
	int level;

	if (!line || gpiod_line_request_input(line, "gpiod-info"))
		return -1;

	level = gpiod_line_get_value(line);
	gpiod_line_release(line);

	return level;
}

static void print_owner(struct gpiod_chip *chip, unsigned int offset)
{
	struct gpiod_line *line = gpiod_chip_get_line(chip, offset);

	printf("%u taken %s %s\n", offset, gpiod_line_consumer(line) ?: "?",
	       gpiod_line_direction(line) == GPIOD_LINE_DIRECTION_OUTPUT ? "out" : "in");
}

#else

#define library_version gpiod_api_version

static int read_level(struct gpiod_chip *chip, unsigned int offset)
{
	struct gpiod_line_settings *settings = gpiod_line_settings_new();
	struct gpiod_line_config *config = gpiod_line_config_new();
	struct gpiod_line_request *request;
	int level;

	gpiod_line_settings_set_direction(settings, GPIOD_LINE_DIRECTION_INPUT);
	gpiod_line_config_add_line_settings(config, &offset, 1, settings);
	request = gpiod_chip_request_lines(chip, NULL, config);
	gpiod_line_config_free(config);
	gpiod_line_settings_free(settings);
	if (!request)
		return -1;

	level = gpiod_line_request_get_value(request, offset);
	gpiod_line_request_release(request);

	return level;
}

static void print_owner(struct gpiod_chip *chip, unsigned int offset)
{
	struct gpiod_line_info *info = gpiod_chip_get_line_info(chip, offset);

	printf("%u taken %s %s\n", offset, gpiod_line_info_get_consumer(info) ?: "?",
	       gpiod_line_info_get_direction(info) == GPIOD_LINE_DIRECTION_OUTPUT ? "out" : "in");
	gpiod_line_info_free(info);
}

#endif

int main(int argc, char **argv)
{
	struct gpiod_chip *chip = argc > 1 ? gpiod_chip_open(argv[1]) : NULL;
	int i, offset, level;

	if (!chip)
		err(EXIT_FAILURE, "cannot open the chip");

	puts(library_version());
	for (i = 2; i < argc; i++) {
		offset = atoi(argv[i]);
		level = read_level(chip, offset);
		if (level >= 0)
			printf("%d free %d\n", offset, level);
		else if (errno == EBUSY)
			print_owner(chip, offset);
		else
			err(EXIT_FAILURE, "line %d", offset);
	}
	gpiod_chip_close(chip);

	return EXIT_SUCCESS;
}
