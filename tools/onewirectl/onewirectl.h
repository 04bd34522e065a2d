/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of onewirectl.
 */
#ifndef ONEWIRECTL_H
#define ONEWIRECTL_H

#include <linux/onewire.h>

#include "../common/common.h"

#define ONEWIRE_PREFIX	"onewire-"
#define ROM_NAME_SIZE	16

/* error.c */
const char *onewire_explain(int error);
__attribute__((noreturn))
void onewire_fail(const struct bus *bus, const char *device, int error);

/* rom.c */
__u64 parse_rom(const char *text);
const char *onewire_part(__u8 family);
void format_rom(char name[ROM_NAME_SIZE], __u64 rom);
void print_rom(__u64 rom);

/* The verbs exit on a failure. */
void onewirectl_search(const struct args *args);
void onewirectl_transfer(const struct args *args);

#endif /* ONEWIRECTL_H */
