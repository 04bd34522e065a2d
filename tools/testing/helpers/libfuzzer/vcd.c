// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fuzzes simctl's VCD reader. The input is a line with a signal's name, and then the dump. A parsed
 * waveform must be valid for replay, and must survive being written and read again.
 */

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "../../simctl/vcd.h"
#include "harness.h"

static bool read_wave(char *text, size_t size, const char *signal, struct vcd_wave *wave)
{
	FILE *file = fmemopen(text, size, "r");
	struct vcd_error error = { };
	int ret = vcd_read(file, signal, "rx", wave, &error);

	fclose(file);
	assert(!ret || (error.line && *error.reason && !strpbrk(error.reason, "\n\033")));

	return !ret;
}

static void write_trace(void *trace)
{
	assert(!vcd_write(stdout, trace));
}

bool fuzz_one(char *text, size_t size)
{
	struct vcd_trace trace = { .names = { "net" }, .channels = 1 };
	char *dump = memchr(text, '\n', size), *written;
	struct vcd_wave *wave = &trace.wave, again;
	size_t i;

	if (!dump)
		return false;
	*dump++ = '\0';
	if (!read_wave(dump, text + size - dump, *text ? text : NULL, wave))
		return false;

	assert(wave->count);
	for (i = 1; i < wave->count; i++)
		assert(SIM_SAMPLE_NS(wave->samples[i]) > SIM_SAMPLE_NS(wave->samples[i - 1]));

	written = printed_by(write_trace, &trace);
	assert(read_wave(written, strlen(written), NULL, &again));
	assert(again.count == wave->count &&
	       !memcmp(again.samples, wave->samples, wave->count * sizeof(*wave->samples)));
	free(written);
	free(again.samples);
	free(wave->samples);

	return true;
}
