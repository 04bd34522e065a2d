/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The tracepoint for each attempt at a 1-Wire transaction.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM onewire

#if !defined(ONEWIRE_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define ONEWIRE_TRACE_H

#include <linux/onewire.h>
#include <linux/tracepoint.h>

TRACE_EVENT(onewire_transaction,
	TP_PROTO(int bus, u64 rom, const struct onewire_message *msg, bool overdrive,
		 unsigned int attempt, int result),
	TP_ARGS(bus, rom, msg, overdrive, attempt, result),
	TP_STRUCT__entry(
		__field(u64, rom)
		__field(int, bus)
		__field(unsigned int, attempt)
		__field(int, result)
		__field(bool, overdrive)
		__dynamic_array(u8, tx, msg->tx_len)
		__dynamic_array(u8, rx, result && result != -EBADMSG ? 0 : msg->rx_len)
	),
	TP_fast_assign(
		__entry->rom = rom;
		__entry->bus = bus;
		__entry->attempt = attempt;
		__entry->result = result;
		__entry->overdrive = overdrive;
		memcpy(__get_dynamic_array(tx), msg->tx, __get_dynamic_array_len(tx));
		memcpy(__get_dynamic_array(rx), msg->rx, __get_dynamic_array_len(rx));
	),
	TP_printk("onewire-%d rom=%016llx overdrive=%d tx=[%s] rx=[%s] attempt=%u result=%d",
		  __entry->bus, __entry->rom, __entry->overdrive,
		  __print_hex(__get_dynamic_array(tx), __get_dynamic_array_len(tx)),
		  __print_hex(__get_dynamic_array(rx), __get_dynamic_array_len(rx)),
		  __entry->attempt, __entry->result)
);

#endif /* ONEWIRE_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
