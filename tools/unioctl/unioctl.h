/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of unioctl.
 */
#ifndef UNIOCTL_H
#define UNIOCTL_H

#include <linux/unio.h>

#include "../common/common.h"

#define UNIO_PREFIX	"unio-"

/* bus.c */
int unio_transfer(const struct bus *bus, __u16 addr, __u16 flags, const __u8 *tx, size_t tx_len,
		  __u8 *rx, size_t rx_len);

/* error.c */
const char *unio_explain(int error);
__attribute__((noreturn))
void unio_fail(const struct bus *bus, __u16 addr, int error);

/* detect.c */
const char *unio_family(__u16 addr);
__u16 unio_next_address(__u16 addr);

/* parse.c: exits on a bad argument. */
__u16 unio_parse_address(const char *text);

/* The verbs exit on a failure. */
void unioctl_detect(const struct args *args);
void unioctl_transfer(const struct args *args);
void unioctl_dump(const struct args *args);

#endif /* UNIOCTL_H */
