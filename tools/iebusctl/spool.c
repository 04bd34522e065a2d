// SPDX-License-Identifier: GPL-2.0-only
/*
 * Stores a script between parsing and sending. A long script overflows into a temporary file.
 */

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>

#include "iebusctl.h"

#define LINES_IN_MEMORY	1024

/* The header that precedes each line's data in the temporary file. */
struct spooled_line {
	__u64 time_ns;
	__u32 number;
	__u16 master;
	__u16 slave;
	__u16 len;
	__u8 control;
	__u8 flags;
};

/* Prefers $TMPDIR or /var/tmp to /tmp, which is often in RAM. */
static FILE *create_spool(void)
{
	int fd = open(getenv("TMPDIR") ?: "/var/tmp", O_TMPFILE | O_RDWR, 0600);

	return fd < 0 ? tmpfile() : fdopen(fd, "w+");
}

void script_add(struct script *script, const struct line *line)
{
	const struct iebus_msg *msg = &line->msg;
	struct spooled_line head = {
		.time_ns = line->time_ns,
		.number = line->number,
		.master = msg->master,
		.slave = msg->slave,
		.len = msg->len,
		.control = msg->control,
		.flags = msg->flags,
	};

	if (script->count < LINES_IN_MEMORY) {
		if (!script->lines)
			script->lines = malloc(LINES_IN_MEMORY * sizeof(*line));
		if (!script->lines)
			err(EXIT_FAILURE, "%s", script->source);
		script->lines[script->count++] = *line;
		return;
	}

	if (!script->spool)
		script->spool = create_spool();
	if (!script->spool || !fwrite(&head, sizeof(head), 1, script->spool) ||
	    fwrite(msg->data, 1, msg->len, script->spool) != msg->len)
		err(EXIT_FAILURE, "temporary file");
	script->count++;
}

/* The temporary file is read sequentially, so @index must count up from 0. */
void script_get(const struct script *script, size_t index, struct line *line)
{
	struct spooled_line head;

	if (index < LINES_IN_MEMORY) {
		*line = script->lines[index];
		return;
	}

	if ((index == LINES_IN_MEMORY && fseek(script->spool, 0, SEEK_SET)) ||
	    !fread(&head, sizeof(head), 1, script->spool))
		err(EXIT_FAILURE, "temporary file");

	*line = (struct line){
		.number = head.number,
		.time_ns = head.time_ns,
		.msg.master = head.master,
		.msg.slave = head.slave,
		.msg.len = head.len,
		.msg.control = head.control,
		.msg.flags = head.flags,
	};
	if (fread(line->msg.data, 1, head.len, script->spool) != head.len)
		err(EXIT_FAILURE, "temporary file");
}
