/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the commands for the buses share.
 */
#ifndef COMMON_H
#define COMMON_H

#include <stdbool.h>
#include <stddef.h>

#include <linux/gpio.h>
#include <linux/types.h>

#define EXIT_USAGE	2

#define DIGITS		"0123456789"
#define HEX_DIGITS	DIGITS "abcdefABCDEF"

struct bus {
	const char *path;
	/* The number in its name, or -1 if the path does not lead to such a bus. */
	int number;
	int fd;
};

struct given {
	int letter;
	const char *value;
};

/* A verb's options, and the arguments that are left after them. */
struct args {
	const char *verb;
	/* By letter: the value, "" for an option that takes none, or NULL if it is not given. */
	const char *option['z' + 1];
	/* All of them in order, for those that may be repeated. */
	struct given *given;
	int given_count;
	char **operands;
	int count;
};

struct verb {
	const char *name;
	const char *syntax;
	/* For getopt(), beginning with ":h". */
	const char *options;
	int min_operands;
	int max_operands;
	/* Exits on a failure. */
	void (*run)(const struct args *args);
};

struct program {
	const char *name;
	/* Ends with an empty one. */
	const struct verb *verbs;
	/* What --help prints after the verbs' syntax. */
	const char *help;
};

/* A GPIO line, as it was when it was found. */
struct pin {
	/* Its chip's node in /dev, and label. */
	char chip[GPIO_MAX_NAME_SIZE];
	char label[GPIO_MAX_NAME_SIZE];
	struct gpio_v2_line_info line;
	/* The device that its pin is switched to, or "". */
	char mux_owner[64];
};

/* bus.c: exits on a failure. */
void bus_open(struct bus *bus, const char *prefix, const char *name);

/* parse.c: the parsers exit on a bad argument. */
const char *skip_0x(const char *text);
bool is_made_of(const char *text, const char *digits);
unsigned int parse_number(const char *what, const char *text, unsigned int min, unsigned int max);
bool add_hex_bytes(const char *text, __u8 *bytes, size_t room, size_t *len);
size_t parse_bytes(char **texts, int count, __u8 *bytes, size_t room);
void print_bytes(const __u8 *bytes, size_t len);

/* pin.c: exits on a failure. */
void pin_find(struct pin *pin, const char *text);
const char *pin_user(const struct pin *pin);

/* pinmux.c */
void pinmux_find_owner(struct pin *pin);

/* program.c */
int run_program(const struct program *program, int argc, char **argv);

#endif /* COMMON_H */
