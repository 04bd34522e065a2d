/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state and the functions that the parts of vcd_read() share.
 *
 * A dump is a sequence of words, and its lines matter only for error messages. On failure,
 * these functions fill in the caller's struct vcd_error and return a negative number.
 */
#ifndef SIMCTL_VCD_READER_H
#define SIMCTL_VCD_READER_H

#include <stdbool.h>

#include "vcd.h"

#define VCD_WORD_MAX		1024
#define VCD_PATH_MAX		4096
#define VCD_DEPTH_MAX		256

#define DIGITS			"0123456789"

struct vcd_var {
	char *id;
	/* The scopes and the name, joined with dots. */
	char *path;
	bool one_bit;
};

struct vcd_reader {
	FILE *file;
	struct vcd_error *error;
	unsigned long line;
	unsigned long word_line;
	char word[VCD_WORD_MAX + 1];
	/* The word was longer than VCD_WORD_MAX, which is harmless in a comment or a wide value. */
	bool truncated;

	/* A tick lasts tick_num / tick_den ns. */
	__u64 tick_num;
	__u64 tick_den;
	char scope[VCD_PATH_MAX];
	size_t scope_starts[VCD_DEPTH_MAX];
	unsigned int depth;
	struct vcd_var *vars;
	size_t var_count;
	size_t var_capacity;

	struct vcd_var chosen;
	unsigned long long ticks;
	__u64 ns;
	bool in_dump;
	bool in_dumpoff;
	struct vcd_wave wave;
	size_t wave_capacity;
};

/* vcd-words.c */
__attribute__((format(printf, 2, 3)))
int fail(struct vcd_reader *r, const char *fmt, ...);
int next_word(struct vcd_reader *r);
bool word_is(const struct vcd_reader *r, const char *text);
int check_length(struct vcd_reader *r);
int skip_section(struct vcd_reader *r);
int skip_byte_order_mark(struct vcd_reader *r);
int skip_meta(struct vcd_reader *r);
void *grow_array(void *array, size_t *capacity, size_t count, size_t size);

/* vcd-header.c */
int read_header(struct vcd_reader *r);

/* vcd-choose.c */
int choose_signal(struct vcd_reader *r, const char *signal, const char *fallback);

#endif /* SIMCTL_VCD_READER_H */
