// SPDX-License-Identifier: GPL-2.0-only
/*
 * Formats the error message of a simctl request that has failed.
 */

#include <linux/printk.h>
#include <linux/seq_buf.h>
#include <linux/stdarg.h>

#include "board.h"

/* Replace the reply to simctl with an error message, and return @err. */
int sim_refuse(struct seq_buf *reply, int err, const char *fmt, ...)
{
	struct va_format text;
	va_list args;

	va_start(args, fmt);
	text = (struct va_format){ .fmt = fmt, .va = &args };
	seq_buf_clear(reply);
	seq_buf_printf(reply, "%pV\n", &text);
	va_end(args);

	return err;
}
