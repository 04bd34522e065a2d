/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Converts between value change dumps (VCD, IEEE 1364) and the board's samples.
 */
#ifndef SIMCTL_VCD_H
#define SIMCTL_VCD_H

#include <stdio.h>

#include <linux/fewwire-sim.h>

#define VCD_CHANNELS_MAX	64

/* SIM_SAMPLE()s in order of time. */
struct vcd_wave {
	__u64 *samples;
	size_t count;
};

struct vcd_trace {
	struct vcd_wave wave;
	const char *names[VCD_CHANNELS_MAX];
	unsigned int channels;
	__u64 length_ns;
};

struct vcd_error {
	unsigned long line;
	char reason[1024];
};

int vcd_read(FILE *file, const char *signal, const char *fallback, struct vcd_wave *wave,
	     struct vcd_error *error);
int vcd_write(FILE *file, const struct vcd_trace *trace);

#endif /* SIMCTL_VCD_H */
