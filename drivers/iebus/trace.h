/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The IEBus tracepoint. It fires for the outcome of each transfer, and for each record
 * that is received.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM iebus

#if !defined(IEBUS_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define IEBUS_TRACE_H

#include <linux/iebus.h>
#include <linux/tracepoint.h>

TRACE_EVENT(iebus_message,
	TP_PROTO(int id, const struct iebus_msg *msg),
	TP_ARGS(id, msg),
	TP_STRUCT__entry(
		__field(int, adapter)	/* the controller's number */
		__field(u32, flags)
		__field(u32, error)
		__field(u16, master)
		__field(u16, slave)
		__field(u8, control)
		__dynamic_array(u8, data, msg->len)
	),
	TP_fast_assign(
		__entry->adapter = id;
		__entry->flags = msg->flags;
		__entry->error = msg->error;
		__entry->master = msg->master;
		__entry->slave = msg->slave;
		__entry->control = msg->control;
		memcpy(__get_dynamic_array(data), msg->data, msg->len);
	),
	TP_printk("iebus%d %c %03x %03x %x %s flags=%#x error=%u", __entry->adapter,
		  __entry->flags & IEBUS_MSG_BROADCAST ? 'B' : 'U', __entry->master,
		  __entry->slave, __entry->control,
		  __print_hex_str(__get_dynamic_array(data), __get_dynamic_array_len(data)),
		  __entry->flags, __entry->error)
);

#endif /* IEBUS_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
