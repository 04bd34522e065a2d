// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "report" verb: writes one text file for a bug report, with identifying data redacted.
 */

#include <errno.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "../../include/linux/fewwire-version.h"
#include "overlays.h"

#define DEFAULT_PATH	"fewwire-report.txt"
#define MAX_REPORT	(16 << 20)
#define LOG_LINES	200
#define FILE_SIZE	4096

#define OUR_MODULES	"fewwire|bitbang|onewire|unio|iebus|upd72042|microwire|smbus|avclan|" \
			"(can|serial|spi-timed|w1)-gpio|spi-daisy|w1_"
#define LOG_FILTER	OUR_MODULES "|already requested|cannot claim"
#define BOOT_SETTINGS	"^[ \t]*(\\[|dtoverlay|dtparam|gpio=|arm_|force_turbo|core_freq|kernel=|" \
			"include |enable_uart|uboot_overlay|dtb_overlay|(en|dis)able_uboot|uname_r)"
#define KERNEL_OPTIONS	"^(isolcpus|irqaffinity|nohz|highres|threadirqs|maxcpus|nr_cpus|nosmp|" \
			"preempt|rcu_nocbs|cpuidle|cpufreq|fewwire)"

#define HEX		"[0-9a-fA-F]"

/* Patterns for identifying data. The first group of each is the part to redact. */
static const char *const identifiers[] = {
	HEX "{2}[-.](" HEX "{12})\\b",		/* a 1-Wire device */
	"\\b(" HEX "{16,})\\b",			/* a ROM, a UDID */
	"\\b(" HEX "{2}(:" HEX "{2}){5,7})\\b",	/* a MAC address */
	" bytes, (" HEX "{8})\\b",		/* an EEPROM's serial number */
	"\\[0x(" HEX "{8})\\]",			/* a Pi's, as a filter in config.txt */
	HEX "{12} crc (" HEX "{2})\\b",		/* a ROM's CRC, in the w1 core's log */
};

static void compile(regex_t *regex, const char *pattern)
{
	if (regcomp(regex, pattern, REG_EXTENDED | REG_NEWLINE))
		fail_errno("the report", ENOMEM);
}

/* Matches @text against a regular expression. The last compiled pattern is cached. */
static bool matches(const char *pattern, const char *text)
{
	static const char *compiled;
	static regex_t regex;

	if (pattern != compiled) {
		if (compiled)
			regfree(&regex);
		compile(&regex, pattern);
		compiled = pattern;
	}

	return !regexec(&regex, text, 0, NULL, 0);
}

static void put_file(FILE *file, const char *title, const char *path)
{
	char text[FILE_SIZE];

	if (read_text(text, sizeof(text), "%s", path) > 0)
		fprintf(file, "%s: %s\n", title, text);
}

static void put_system(FILE *file, bool identify)
{
	char text[FILE_SIZE], *rest = text, *word;
	struct utsname names;

	uname(&names);
	fputs("fewwire " FEWWIRE_VERSION "\n\n== System ==\n", file);
	fprintf(file, "kernel: %s %s %s\n", names.release, names.version, names.machine);
	put_file(file, "board", "/proc/device-tree/model");
	if (identify) {
		fprintf(file, "host name: %s\n", names.nodename);
		put_file(file, "serial number", "/proc/device-tree/serial-number");
	}
	put_file(file, "Debian", "/etc/debian_version");
	put_file(file, "CPUs online", "/sys/devices/system/cpu/online");
	put_file(file, "governor", "/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor");
	put_file(file, "clock", "/sys/devices/system/clocksource/clocksource0/current_clocksource");
	put_file(file, "load", "/proc/loadavg");

	fputs("kernel options:", file);
	read_text(text, sizeof(text), "/proc/cmdline");
	while ((word = strsep(&rest, " ")))
		if (identify || matches(KERNEL_OPTIONS, word))
			fprintf(file, " %s", word);
	fputc('\n', file);
}

static void put_modules(FILE *file)
{
	char version[NAME_SIZE];
	glob_t modules;
	size_t i;

	fputs("\n== Modules ==\n", file);
	find_paths(&modules, "/sys/module/*");
	for (i = 0; i < modules.gl_pathc; i++) {
		read_text(version, sizeof(version), "%s/version", modules.gl_pathv[i]);
		if (!strcmp(version, FEWWIRE_VERSION) || matches(OUR_MODULES, modules.gl_pathv[i]))
			fprintf(file, "%s %s\n", basename(modules.gl_pathv[i]), version);
	}
	globfree(&modules);
}

/* Runs through run_in_child(), so that an unreadable file ends only this section of the report. */
static int put_boot_config(const char *name, int argc, char **argv)
{
	struct boot_config config;
	size_t i;

	(void)name;
	(void)argc;
	(void)argv;
	if (!config_load(&config, NULL, false))
		puts("There is neither config.txt nor uEnv.txt.");
	for (i = 0; i < config.line_count; i++)
		if (matches(BOOT_SETTINGS, config.lines[i].text))
			printf("%s:%zu: %s\n", config.path, i + 1, config.lines[i].text);

	return EXIT_SUCCESS;
}

/* A main function for the two verbs whose output the report includes. */
static int run_status_or_doctor(const char *name, int argc, char **argv)
{
	const struct verb verbs[] = { status_verb, doctor_verb, { } };
	const struct program program = { .verbs = verbs, .help = "" };

	return run_program(&program, name, argc, argv);
}

static void put_output(FILE *file, const char *title,
		       int (*verb)(const char *name, int argc, char **argv), const char *argument)
{
	char *argv[3] = { program_invocation_short_name, (char *)argument };

	fprintf(file, "\n== %s ==\n", title);
	run_in_child(verb, argv, fileno(file), fileno(file));
	fseek(file, 0, SEEK_END);
}

/* This must run before "status" and "doctor", whose transfers change the counters. */
static void put_counters(FILE *file)
{
	struct bus_list list;
	glob_t files;
	size_t b, f;

	fputs("\n== Settings and counters ==\n", file);
	find_buses(&list);
	for (b = 0; b < list.count; b++) {
		fprintf(file, "%s, of %s\n", list.buses[b].name, list.buses[b].controller);
		find_paths(&files, "%s/{max_*,backend_status,cpu,wiring,*_mistimed,statistics/*}",
			   list.buses[b].controller);
		for (f = 0; f < files.gl_pathc; f++)
			put_file(file, format_text("  %s", basename(files.gl_pathv[f])),
				 files.gl_pathv[f]);
		globfree(&files);
	}
}

/*
 * Writes the last LOG_LINES kernel messages about our drivers. Messages with the kernel's command
 * line or the host name are skipped, even if they mention a driver.
 */
static void put_log(FILE *file)
{
	char record[LOG_RECORD_SIZE], *lines[LOG_LINES] = { };
	int log = kernel_log_open(false);
	unsigned long long us = 0;
	size_t count = 0, i;
	const char *text;

	fputs("\n== Kernel log ==\n", file);
	if (log < 0)
		fprintf(file, "%s\n", explain_errno(errno));

	while ((text = kernel_log_next(log, record))) {
		/* A priority above 7 marks a message that a program wrote to the log. */
		if (!matches(LOG_FILTER, text) || strcasestr(text, "command line") ||
		    strcasestr(text, "hostname") || strtoul(record, NULL, 10) > 7)
			continue;

		if (sscanf(record, "%*u,%*u,%llu", &us) != 1)
			continue;

		free(lines[count % LOG_LINES]);
		lines[count++ % LOG_LINES] = format_text("[%10.3f] %s", us / 1e6, text);
	}
	for (i = count > LOG_LINES ? count - LOG_LINES : 0; i < count; i++)
		fprintf(file, "%s\n", lines[i % LOG_LINES]);
}

/*
 * Overwrites an identifier with x's and a sequence number. Equal identifiers get the same number,
 * so that devices can still be told apart.
 */
static void redact(char *text, size_t len)
{
	static char **known;
	static size_t count;
	char number[16];
	size_t i;

	for (i = 0; i < count; i++)
		if (strlen(known[i]) == len && !memcmp(known[i], text, len))
			break;
	if (i == count) {
		known = resize_array(known, ++count, sizeof(*known));
		known[i] = format_text("%.*s", (int)len, text);
	}

	memset(text, 'x', len);
	set_text(number, sizeof(number), "%zu", i + 1);
	if (strlen(number) + 1 < len)
		memcpy(text + len - strlen(number), number, strlen(number));
}

static void redact_identifiers(char *text)
{
	regmatch_t groups[2];
	regex_t regex;
	size_t i = ARRAY_SIZE(identifiers);
	char *rest;

	/* Go backwards, as the last pattern needs digits that the first pattern redacts. */
	while (i--) {
		compile(&regex, identifiers[i]);
		for (rest = text; !regexec(&regex, rest, 2, groups, 0); rest += groups[0].rm_eo)
			redact(rest + groups[1].rm_so, groups[1].rm_eo - groups[1].rm_so);
		regfree(&regex);
	}
}

static void write_report(const struct args *args)
{
	const char *path = args->count ? args->operands[0] : DEFAULT_PATH;
	bool identify = args->option['i'];
	FILE *file;
	char *text;
	size_t len;

	check_replaceable(path);
	file = fdopen(memfd_create("fewwire", MFD_CLOEXEC), "a+");
	if (!file)
		fail_errno("the report", errno);

	put_system(file, identify);
	put_modules(file);
	put_output(file, "Boot configuration", put_boot_config, NULL);
	put_counters(file);
	put_output(file, "Status", run_status_or_doctor, "status");
	put_output(file, "Doctor", run_status_or_doctor, "doctor");
	put_log(file);
	fflush(file);

	text = load_file(format_text("/proc/self/fd/%d", fileno(file)), MAX_REPORT, &len);
	if (!identify)
		redact_identifiers(text);
	replace_file(path, text, len);
	if (strcmp(path, "-"))
		printf("Wrote %s, %s serial numbers and the host name. Read it before sending.\n",
		       path, identify ? "with" : "without");
}

static const struct option options[] = { { "identify", no_argument, NULL, 'i' }, HELP_OPTION, { } };

const struct verb report_verb = {
	.name = "report",
	.syntax = "[--identify] [FILE]",
	.options = ":hi",
	.min_operands = 0,
	.max_operands = 1,
	.run = write_report,
	.long_options = options,
	.help =
	"Writes the versions, the boot configuration, the counters, the status, the doctor's\n"
	"findings and the drivers' log to FILE, by default " DEFAULT_PATH ".\n"
	"\n"
	"  -i, --identify  keep serial numbers and MAC addresses, and add the host name\n"
};
