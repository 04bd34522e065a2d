/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The timing engine's tracepoints.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM bitbang

#if !defined(BITBANG_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define BITBANG_TRACE_H

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/tracepoint.h>

TRACE_EVENT(bitbang_attempt,
	TP_PROTO(struct device *dev, unsigned int attempt, int result),
	TP_ARGS(dev, attempt, result),
	TP_STRUCT__entry(
		__string(name, dev_name(dev))
		__field(unsigned int, attempt)
		__field(int, result)
	),
	TP_fast_assign(
		fewwire_assign_str(name, dev_name(dev));
		__entry->attempt = attempt;
		__entry->result = result;
	),
	TP_printk("%s attempt=%u result=%d", __get_str(name), __entry->attempt, __entry->result)
);

TRACE_EVENT(bitbang_job,
	TP_PROTO(struct device *dev, u64 length_ns, bool paced, int result),
	TP_ARGS(dev, length_ns, paced, result),
	TP_STRUCT__entry(
		__string(name, dev_name(dev))
		__field(u64, length_ns)
		__field(bool, paced)
		__field(int, result)
	),
	TP_fast_assign(
		fewwire_assign_str(name, dev_name(dev));
		__entry->length_ns = length_ns;
		__entry->paced = paced;
		__entry->result = result;
	),
	TP_printk("%s length_ns=%llu wait=%s result=%d", __get_str(name), __entry->length_ns,
		  __entry->paced ? "hrtimer" : "spin", __entry->result)
);

TRACE_EVENT(bitbang_miss,
	TP_PROTO(struct device *dev, s64 late_ns, u32 slack_ns),
	TP_ARGS(dev, late_ns, slack_ns),
	TP_STRUCT__entry(
		__string(name, dev_name(dev))
		__field(s64, late_ns)
		__field(u32, slack_ns)
	),
	TP_fast_assign(
		fewwire_assign_str(name, dev_name(dev));
		__entry->late_ns = late_ns;
		__entry->slack_ns = slack_ns;
	),
	TP_printk("%s late_ns=%lld slack_ns=%u", __get_str(name), __entry->late_ns,
		  __entry->slack_ns)
);

#endif /* BITBANG_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
