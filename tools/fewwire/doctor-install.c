// SPDX-License-Identifier: GPL-2.0-only
/*
 * The first stage of "doctor": checks that the modules match the running kernel and this command.
 */

#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "../../include/linux/fewwire-limits.h"
#include "../../include/linux/fewwire-version.h"
#include "doctor.h"

#define SUBJECT		"modules"
/* The bitbang engine's module, which every GPIO controller depends on. */
#define ENGINE		"fewwire-bitbang"
#define ENGINE_FOLDER	"/sys/module/fewwire_bitbang"

/* Returns true if modules.dep of the kernel @release has an entry for @module. */
bool module_is_installed(const char *release, const char *module)
{
	FILE *file = fopen(format_text("/lib/modules/%s/modules.dep", release), "re");
	const char *wanted = format_text("/%s.ko", module), *place;
	char *line = NULL;
	bool found = false;
	size_t size;

	while (file && !found && getline(&line, &size, file) > 0) {
		place = strstr(line, wanted);
		/* The names after the colon are only the entry's dependencies. */
		found = place && place < strchrnul(line, ':');
	}
	if (file)
		fclose(file);
	free(line);

	return found;
}

static const char *build_advice(const char *release)
{
	const char *command = "make && sudo make install";
	char path[PATH_MAX];

	if (find_path(path, "/usr/src/fewwire-*/dkms.conf"))
		command = "sudo dpkg-reconfigure fewwire-dkms";

	if (path_exists("/lib/modules/%s/build", release))
		return format_text("Run \"%s\".", command);

	return format_text("Install linux-headers-%s, and run \"%s\".", release, command);
}

static bool report_no_modules(const char *release)
{
	const char *others = "";
	glob_t kernels;
	size_t i;

	find_paths(&kernels, "/lib/modules/*");
	for (i = 0; i < kernels.gl_pathc; i++)
		if (module_is_installed(basename(kernels.gl_pathv[i]), ENGINE))
			others = format_text("%s%s%s", others, *others ? ", " : ", only for ",
					     basename(kernels.gl_pathv[i]));
	globfree(&kernels);

	return report_fault("modules-not-built", SUBJECT, build_advice(release),
			    "they are not built for this kernel, %s%s", release, others);
}

/* Tries to load the engine. That is harmless, because the engine alone touches no pin. */
static bool check_loading(const char *release)
{
	int log = kernel_log_open(true);
	char record[LOG_RECORD_SIZE];
	const char *reason;

	if (request_module(ENGINE))
		return true;

	reason = kernel_log_next(log, record);
	reason = reason ? format_text(": %s", reason) : "";

	return report_fault("modules-not-built", SUBJECT, build_advice(release),
			    "they do not load into this kernel, %s%s", release, reason);
}

bool check_installation(void)
{
	char version[NAME_SIZE];
	struct utsname names;
	struct timespec step;

	uname(&names);
	if (!path_exists(ENGINE_FOLDER)) {
		if (!module_is_installed(names.release, ENGINE))
			return report_no_modules(names.release);
		/* Only root can try to load the module. */
		if (geteuid())
			return report_ok(SUBJECT, "installed for Linux %s", names.release);
		if (!check_loading(names.release))
			return false;
	}

	read_text(version, sizeof(version), ENGINE_FOLDER "/version");
	if (strcmp(version, FEWWIRE_VERSION))
		return report_fault("version", SUBJECT,
				    "Install both from the same version, and reboot.",
				    "those that are loaded are version %s, but this command is %s",
				    *version ? version : "0.1.0", FEWWIRE_VERSION);

	if (!clock_getres(CLOCK_MONOTONIC, &step) &&
	    (step.tv_sec || step.tv_nsec > FEWWIRE_TIMER_STEP_NS))
		return report_fault("timers", "kernel",
				    "Boot one that has CONFIG_HIGH_RES_TIMERS, without highres=off.",
				    "high-resolution timers are off, so no bus can work");

	return report_ok(SUBJECT, "version %s, for Linux %s", version, names.release);
}
