// SPDX-License-Identifier: GPL-2.0-only
/*
 * "trace stop": fetches the board's recording and saves it.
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

/* Takes apart the reply to "trace stop", which @trace then points into. */
static void trace_describe(struct vcd_trace *trace, char *text)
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

	/* Only the pages that get filled take up memory. */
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

/* Closes @fd. Returns 0 or a negative errno. */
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

/* Half a trace, or an older one, would be taken for this one. Devices and links stay. */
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

/* The board stops a trace only once, so this is the last chance to keep it. */
static void trace_rescue(const struct vcd_trace *trace)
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

	/* Try the path while the trace still runs, and leave its contents alone for now. */
	created = access(path, F_OK);
	fd = open(path, O_WRONLY | O_CREAT, 0666);
	if (fd < 0)
		errx(EXIT_FAILURE, "%s: %s; the trace was not stopped", path, strerror(errno));

	ret = board_request("control", command, strlen(command), &reply) ?:
	      trace_fetch(&trace.wave, &reply);
	if (ret) {
		close(fd);
		if (created || ret == -ENOSPC || ret == -EIO)
			trace_discard(path);
		errx(EXIT_FAILURE, "%s", reply.text);
	}
	trace_describe(&trace, reply.text);

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	ret = trace_save(fd, &trace);
	if (ret) {
		warnx("%s: %s", path, strerror(-ret));
		trace_discard(path);
		trace_rescue(&trace);
	}
	free(trace.wave.samples);

	return ret ? EXIT_FAILURE : EXIT_SUCCESS;
}
