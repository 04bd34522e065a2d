// SPDX-License-Identifier: GPL-2.0-only
/*
 * "simctl trace stop": fetches the board's recording and saves it as a VCD file.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "simctl.h"
#include "vcd.h"

#define TRACE_CHUNK	(64 * 1024)

/* Parse the reply to "trace stop". The names in @trace then point into @text. */
static void trace_parse_reply(struct vcd_trace *trace, char *text)
{
	trace->length_ns = strtoull(strsep(&text, " "), NULL, 10);
	while (text && trace->channels < VCD_CHANNELS_MAX)
		trace->names[trace->channels++] = strsep(&text, " ");
}

static int trace_fetch(struct vcd_wave *wave, struct reply *reply)
{
	int fd = board_open("trace", O_RDONLY, reply);
	size_t size = 0;
	ssize_t len;

	if (fd < 0)
		return fd;

	/* Allocate for the largest trace. Only the pages that are filled use memory. */
	wave->samples = malloc(SIM_SAMPLES_MAX * sizeof(*wave->samples) + TRACE_CHUNK);
	do {
		len = wave->samples ? read(fd, (char *)wave->samples + size, TRACE_CHUNK) : -1;
		size += len;
	} while (len > 0 && size <= SIM_SAMPLES_MAX * sizeof(*wave->samples));

	if (len < 0)
		snprintf(reply->text, sizeof(reply->text), "cannot fetch the trace: %m");
	else
		wave->count = size / sizeof(*wave->samples);
	close(fd);

	return len < 0 ? -EIO : 0;
}

/* Write the trace to @fd, and close it. Return 0 or a negative errno. */
static int trace_save(int fd, const struct vcd_trace *trace)
{
	struct stat st;
	FILE *file;
	int ret;

	if (fstat(fd, &st) || (S_ISREG(st.st_mode) && ftruncate(fd, 0)))
		file = NULL;
	else
		file = fdopen(fd, "w");
	if (!file) {
		ret = -errno;
		close(fd);
		return ret;
	}

	ret = vcd_write(file, trace);
	if (fclose(file) && !ret)
		ret = -errno;

	return ret;
}

/*
 * Remove the output file after a failure, so that a partial or older trace is not mistaken for
 * this one. A device is left alone, and the target of a symbolic link is only emptied.
 */
static void trace_discard(const char *path)
{
	struct stat st;

	if (stat(path, &st) || !S_ISREG(st.st_mode))
		return;
	if (!lstat(path, &st) && S_ISREG(st.st_mode) && !unlink(path))
		return;
	if (truncate(path, 0))
		warn("%s: cannot discard it", path);
}

/*
 * Save the trace in a temporary file. It would be lost otherwise, as "trace stop" works only
 * once.
 */
static void trace_save_to_tmp(const struct vcd_trace *trace)
{
	char path[] = P_tmpdir "/simctl-XXXXXX.vcd";
	int fd = mkstemps(path, strlen(".vcd"));

	if (fd < 0)
		return;

	if (trace_save(fd, trace))
		unlink(path);
	else
		warnx("the trace is in %s instead", path);
}

int trace_stop(int argc, char **argv)
{
	static const char command[] = "trace stop";
	struct vcd_trace trace = { };
	const char *path = argv[0];
	struct reply reply;
	bool created;
	int fd, ret;

	if (argc != 1)
		errx(EXIT_USAGE, "usage: simctl trace stop FILE.vcd");

	/* Open the file before stopping the trace, but do not truncate it yet. */
	created = access(path, F_OK);
	fd = open(path, O_WRONLY | O_CREAT, 0666);
	if (fd < 0)
		errx(EXIT_FAILURE, "%s: %s; the trace was not stopped", path, strerror(errno));

	ret = board_request("control", command, strlen(command), &reply);
	if (!ret)
		ret = trace_fetch(&trace.wave, &reply);
	if (ret) {
		close(fd);
		if (created || ret == -ENOSPC || ret == -EIO)
			trace_discard(path);
		errx(EXIT_FAILURE, "%s", reply.text);
	}
	trace_parse_reply(&trace, reply.text);

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	ret = trace_save(fd, &trace);
	if (ret) {
		warnx("%s: %s", path, strerror(-ret));
		trace_discard(path);
		trace_save_to_tmp(&trace);
	}
	free(trace.wave.samples);

	return ret ? EXIT_FAILURE : EXIT_SUCCESS;
}
