/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Helpers that all the commands share.
 */
#ifndef COMMON_H
#define COMMON_H

#include <getopt.h>
#include <glob.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

#include <linux/gpio.h>
#include <linux/types.h>

#define EXIT_USAGE	2
/* The command ran, and found a fault that the user should fix. */
#define EXIT_FAULT	3

#define NS_PER_US	1000ULL
#define NS_PER_MS	1000000ULL
#define NS_PER_S	1000000000ULL

/* Reading /dev/kmsg fails unless the buffer can hold a whole record. */
#define LOG_RECORD_SIZE	8192

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define PRINTF(text, first)	__attribute__((format(printf, text, first)))

#define TIME_TEXT_SIZE	24

#define DIGITS		"0123456789"
#define HEX_DIGITS	DIGITS "abcdefABCDEF"

/* An open character device of a bus. */
struct bus {
	const char *path;
	/* The bus number, or -1 if the path is not a bus of the expected type. */
	int number;
	int fd;
};

struct parsed_option {
	int letter;
	const char *value;
};

/* The parsed command line of a verb (a subcommand, such as "status"). */
struct args {
	const char *verb;
	/* Indexed by option letter: the value, "" for a flag, or NULL if not given. */
	const char *option['z' + 1];
	/* Every option in command-line order, for options that may be repeated. */
	struct parsed_option *optv;
	int optc;
	char **operands;
	int count;
};

struct verb {
	const char *name;
	const char *syntax;
	/* The getopt() option string, which must begin with ":h". */
	const char *options;
	int min_operands;
	int max_operands;
	/* Exits on a failure. */
	void (*run)(const struct args *args);
	/* Both may be NULL. Each long option must map to the letter of a short option. */
	const struct option *long_options;
	const char *help;
};

struct program {
	/* The array ends with an empty entry. */
	const struct verb *verbs;
	/* The text that --help prints after the verbs' syntax. */
	const char *help;
};

/* A GPIO line, with its state at the time of the lookup. */
struct pin {
	/* The GPIO chip's name in /dev, and its label. */
	char chip[GPIO_MAX_NAME_SIZE];
	char label[GPIO_MAX_NAME_SIZE];
	struct gpio_v2_line_info line;
	/* The device that owns the pin in the pin multiplexer, or "". */
	char mux_owner[64];
};

/* bus.c: exits on a failure. */
void bus_open(struct bus *bus, const char *prefix, const char *name);

/* clock.c */
uint64_t read_clock_ns(clockid_t clock);
uint64_t now_ns(void);
struct timespec ns_to_timespec(uint64_t ns);

/* files.c */
PRINTF(3, 4) int read_text(char *text, size_t size, const char *path_format, ...);
PRINTF(1, 2) unsigned long long read_number(const char *path_format, ...);
PRINTF(2, 3) int write_text(const char *text, const char *path_format, ...);
PRINTF(1, 2) bool path_exists(const char *path_format, ...);
PRINTF(2, 3) bool links_to(const char *name, const char *path_format, ...);
PRINTF(2, 3) size_t find_paths(glob_t *found, const char *pattern_format, ...);
PRINTF(2, 3) size_t find_path(char path[PATH_MAX], const char *pattern_format, ...);

/* json.c */
void json_object(const char *key);
void json_array(const char *key);
void json_end(void);
void json_literal(const char *key, const char *text);
void json_string(const char *key, const char *text);
void json_number(const char *key, long long number);
void json_bool(const char *key, bool value);

/* kmsg.c */
int kernel_log_open(bool only_new);
const char *kernel_log_next(int log, char record[LOG_RECORD_SIZE]);

/* memory.c */
void *resize_array(void *array, size_t count, size_t size);
PRINTF(1, 2) char *format_text(const char *format, ...);
PRINTF(3, 4) void set_text(char *text, size_t size, const char *format, ...);

/* module.c */
bool request_module(const char *name);

/* parse.c: the parsers exit on a bad argument. */
const char *skip_0x(const char *text);
bool consists_of(const char *text, const char *digits);
unsigned int parse_number(const char *what, const char *text, unsigned int min, unsigned int max);
uint64_t parse_time(const char *what, const char *text, uint64_t min_ns, uint64_t max_ns);
const char *format_time(char text[TIME_TEXT_SIZE], uint64_t ns);
bool add_hex_bytes(const char *text, __u8 *bytes, size_t capacity, size_t *len);
size_t parse_bytes(char **texts, int count, __u8 *bytes, size_t capacity);
void print_bytes(const __u8 *bytes, size_t len);

/* pin.c: exits on a failure. */
bool pin_lookup(struct pin *pin, const char *text);
void pin_find(struct pin *pin, const char *text);
bool pin_chip_has_line(const char *chip, unsigned int line);
bool pin_equal(const struct pin *a, const struct pin *b);
int pin_open_chip(const struct pin *pin);
const char *pin_user(const struct pin *pin);

/* pinmux.c */
void pinmux_find_owner(struct pin *pin);

/* program.c */
void print_version(void);
void flush_file(FILE *file, const char *name);
void flush_stdout(void);
int run_program(const struct program *program, const char *name, int argc, char **argv);

/* sort.c */
void sort_u32(uint32_t *values, size_t count);

/*
 * Entry points of the commands that can also run under their own names. @name is the name to print
 * in their help.
 */
int check_main(const char *name, int argc, char **argv);
int try_main(const char *name, int argc, char **argv);
int iebusctl_main(const char *name, int argc, char **argv);
int onewirectl_main(const char *name, int argc, char **argv);
int unioctl_main(const char *name, int argc, char **argv);

#endif /* COMMON_H */
