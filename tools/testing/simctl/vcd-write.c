// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes a trace as a value change dump.
 */

#include <errno.h>

#include "vcd.h"

/* Identifiers start after '#' and '$', which simple readers mistake for a time or a keyword. */
static char vcd_identifier(unsigned int channel)
{
	return '%' + channel;
}

/* Returns 0 or a negative errno. */
int vcd_write(FILE *file, const struct vcd_trace *trace)
{
	unsigned long long now = 0;
	size_t i;

	fputs("$version simctl $end\n$timescale 1 ns $end\n$scope module board $end\n", file);
	for (i = 0; i < trace->channels; i++)
		fprintf(file, "$var wire 1 %c %s $end\n", vcd_identifier(i), trace->names[i]);
	fputs("$upscope $end\n$enddefinitions $end\n#0\n", file);

	for (i = 0; i < trace->wave.count; i++) {
		__u64 sample = trace->wave.samples[i];

		if (SIM_SAMPLE_NS(sample) != now) {
			now = SIM_SAMPLE_NS(sample);
			fprintf(file, "#%llu\n", now);
		}
		putc_unlocked('0' + SIM_SAMPLE_LEVEL(sample), file);
		putc_unlocked(vcd_identifier(SIM_SAMPLE_CHANNEL(sample)), file);
		putc_unlocked('\n', file);
	}
	if (trace->length_ns > now)
		fprintf(file, "#%llu\n", (unsigned long long)trace->length_ns);

	return fflush(file) || ferror(file) ? -errno : 0;
}
