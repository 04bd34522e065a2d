// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds and reads the boot configuration, and has the right board's code parse it.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

#include "overlays.h"

#define MAX_SIZE	1048576

/* In order of preference. If the first exists, the second is only a note that points to it. */
static const char *const default_paths[] = {
	"/boot/firmware/config.txt", "/boot/config.txt", "/boot/uEnv.txt",
};

/* Locks out other instances of fewwire until this process exits, so that no update is lost. */
static void lock_folder(const struct boot_config *config)
{
	int fd = open(config->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0 || flock(fd, LOCK_EX))
		fail_errno(config->folder, errno);
}

/*
 * Loads @path, or the running board's file if @path is NULL. Returns false if the board has no
 * such file. With @for_change, also checks that the file is writable, and locks it.
 */
bool config_load(struct boot_config *config, const char *path, bool for_change)
{
	size_t i;

	*config = (struct boot_config){ };
	for (i = 0; !path && i < ARRAY_SIZE(default_paths); i++)
		if (path_exists("%s", default_paths[i]))
			path = default_paths[i];
	if (!path)
		return false;

	config->path = path;
	config->board = strcasestr(basename(format_text("%s", path)), "uEnv") ? &beaglebone_board :
										&pi_board;
	config->folder = dirname(format_text("%s", path));
	if (for_change) {
		check_replaceable(path);
		lock_folder(config);
	}

	config->original = load_file(path, MAX_SIZE, &config->original_len);
	if (config->original_len > MAX_SIZE || strlen(config->original) != config->original_len)
		errx(EXIT_FAILURE,
		     "%s is no plain text, as UTF-16 is not; save it as ASCII or UTF-8",
		     path);

	config_split_lines(config);
	for (i = 0; i < config->line_count; i++)
		if (strchr(config->lines[i].text, '\r') && !*config->lines[i].ending)
			errx(EXIT_FAILURE, "%s has lines that end in CR alone; save it with LF",
			     path);
	config->board->find_instances(config);

	return true;
}
