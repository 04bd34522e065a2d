// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fuzzes iebusctl's script parser. Each parsed message must be valid for the kernel, and the line
 * that "dump -A" would log for it must parse back to the same message.
 */

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "../../../iebusctl/iebusctl.h"
#include "harness.h"

static void read_script(void *script)
{
	script_from_file(script, "file");
}

static void log_frame(void *msg)
{
	struct iebus_msg frame = *(struct iebus_msg *)msg;

	frame.flags |= IEBUS_MSG_MONITORED | IEBUS_MSG_ACK_SLAVE;
	frame.announced = frame.len + frame.data[0] % (IEBUS_MAX_LEN + 1 - frame.len);
	frame.fields = frame.len % 33;
	frame.acks = frame.master * frame.slave;
	print_line(&frame);
	print_comment(&frame, true);
}

static void check_message(struct iebus_msg *msg)
{
	struct script again;
	char *log;

	assert((msg->master | msg->slave) <= IEBUS_MAX_ADDRESS && msg->len <= IEBUS_MAX_LEN);
	assert(IEBUS_DEFINED_CONTROLS >> msg->control & 1);
	assert(msg->control & IEBUS_WRITE ? msg->len : !msg->len && !msg->flags);
	if (!msg->len)
		return;

	log = printed_by(log_frame, msg);
	set_file(log, strlen(log));
	read_script(&again);
	assert(again.count == 1 && !memcmp(&again.lines->msg, msg, sizeof(*msg)));
	free(again.lines);
	free(log);
}

bool fuzz_one(char *text, size_t size)
{
	struct script script;
	bool taken;
	size_t i;

	set_file(text, size);
	taken = try_step(read_script, &script);
	for (i = 0; taken && i < script.count; i++)
		check_message(&script.lines[i].msg);
	free(script.lines);

	return taken && script.count;
}
