/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The tracepoint for each attempt at a UNI/O command.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM unio

#if !defined(UNIO_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define UNIO_TRACE_H

#include <linux/tracepoint.h>
#include <linux/unio.h>

TRACE_EVENT(unio_command,
	TP_PROTO(int bus, const struct unio_command *cmd, unsigned int attempt, int result),
	TP_ARGS(bus, cmd, attempt, result),
	TP_STRUCT__entry(
		__field(int, bus)
		__field(u16, addr)
		__field(unsigned int, attempt)
		__field(int, result)
		__dynamic_array(u8, tx, cmd->tx_len)
		__dynamic_array(u8, rx, result ? 0 : cmd->rx_len)
	),
	TP_fast_assign(
		__entry->bus = bus;
		__entry->addr = cmd->addr;
		__entry->attempt = attempt;
		__entry->result = result;
		memcpy(__get_dynamic_array(tx), cmd->tx, __get_dynamic_array_len(tx));
		memcpy(__get_dynamic_array(rx), cmd->rx, __get_dynamic_array_len(rx));
	),
	TP_printk("%d-%04x tx=[%s] rx=[%s] attempt=%u result=%d", __entry->bus, __entry->addr,
		  __print_hex(__get_dynamic_array(tx), __get_dynamic_array_len(tx)),
		  __print_hex(__get_dynamic_array(rx), __get_dynamic_array_len(rx)),
		  __entry->attempt, __entry->result)
);

#endif /* UNIO_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
