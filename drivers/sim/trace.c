// SPDX-License-Identifier: GPL-2.0-only
/*
 * Starts and stops the recording of nets, for "simctl trace". sim_trace_edge() adds the
 * samples.
 */

#include <linux/slab.h>

#include "board.h"

int sim_trace_start(struct sim_board *board, struct sim_net **nets, unsigned int count,
		    struct seq_buf *reply)
{
	struct sim_trace *trace = &board->trace;
	unsigned long flags;
	unsigned int i;
	u64 *samples;

	if (trace->running)
		return sim_refuse(reply, -EBUSY, "a trace is already running");

	samples = kvmalloc_array(board->knobs.trace_capacity, sizeof(*samples), GFP_KERNEL);
	if (!samples)
		return -ENOMEM;
	kvfree(trace->samples);

	flags = sim_enter(board);
	*trace = (struct sim_trace){
		.samples = samples,
		.capacity = board->knobs.trace_capacity,
		.net_count = count,
		.start = board->now,
		.running = true,
	};
	for (i = 0; i < count; i++) {
		trace->nets[i] = nets[i];
		nets[i]->trace_channel = i;
		sim_trace_edge(nets[i], board->now);
	}
	sim_leave(board, flags);

	return 0;
}

/* Stop the trace, and print its length in ns and the names of its nets to @reply. */
int sim_trace_stop(struct sim_board *board, struct seq_buf *reply)
{
	struct sim_trace *trace = &board->trace;
	unsigned long flags;
	unsigned int i;
	s64 length;

	if (!trace->running)
		return sim_refuse(reply, -EINVAL, "no trace is running");

	flags = sim_enter(board);
	for (i = 0; i < trace->net_count; i++)
		trace->nets[i]->trace_channel = -1;
	trace->running = false;
	length = board->now - trace->start;
	sim_leave(board, flags);

	if (trace->overflow) {
		trace->count = 0;
		return sim_refuse(reply, -ENOSPC,
				  "the trace outgrew its %u edges; see \"set board trace-capacity\"",
				  trace->capacity);
	}

	seq_buf_printf(reply, "%lld", length);
	for (i = 0; i < trace->net_count; i++)
		seq_buf_printf(reply, " %s", trace->nets[i]->name);
	seq_buf_printf(reply, "\n");

	return 0;
}
