/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * Raw 1-Wire transactions through /dev/onewire-N.
 *
 * A device's ROM ID ("ROM") is held in a __u64 whose lowest byte is the family code and
 * whose highest byte is the CRC. Its bits go on the wire from the lowest up.
 */
#ifndef _UAPI_LINUX_ONEWIRE_H
#define _UAPI_LINUX_ONEWIRE_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* The maximum number of bytes that one transaction sends, and that it receives. */
#define ONEWIRE_MAX_LEN		256
#define ONEWIRE_MAX_PULLUP_US	2000000
/* The maximum number of devices on a wire. */
#define ONEWIRE_MAX_DEVICES	256

/*
 * The transaction may be retried after any failure, because running all or part of it
 * twice does no harm. Without this flag it is retried only if none of tx_buf has been
 * sent.
 */
#define ONEWIRE_REPEATABLE	0x01
/* Check that the response ends in the CRC-8 of its other bytes. */
#define ONEWIRE_CHECK_CRC8	0x02
/* Check that the response ends in the inverted CRC-16 of all bytes sent and received. */
#define ONEWIRE_CHECK_CRC16	0x04
/* Address every device with Skip ROM. */
#define ONEWIRE_SKIP_ROM	0x08
/* Send no ROM command, because tx_buf begins with one. */
#define ONEWIRE_NO_ROM		0x10
/* Try overdrive speed first. Needs a ROM. */
#define ONEWIRE_OVERDRIVE	0x20
/*
 * Select the device with Search ROM, which proves that it is present and fails
 * otherwise. After the default Match ROM, an absent device reads as bytes of 0xff.
 * Needs a ROM.
 */
#define ONEWIRE_PROVE		0x40
/* Run the transaction even if a kernel driver is bound to an addressed device. */
#define ONEWIRE_FORCE		0x80
/*
 * Poll the line between samples to detect glitches, at the cost of CPU time. A device
 * takes a glitch for a time slot, which shifts all later bits. Implied at overdrive
 * speed.
 */
#define ONEWIRE_WATCH		0x100

/**
 * struct onewire_ioc_transfer - one transaction: a reset, a ROM command, and data
 * @rom: the device's ROM, or 0 with ONEWIRE_SKIP_ROM or ONEWIRE_NO_ROM
 * @tx_buf: pointer to the bytes to send
 * @rx_buf: pointer to the buffer for the response, which is written only on success
 * @tx_len: bytes to send
 * @rx_len: bytes to receive
 * @pullup_us: strong pull-up between sending and receiving; needs a @tx_len
 * @flags: ONEWIRE_REPEATABLE and the other flags above
 */
struct onewire_ioc_transfer {
	__aligned_u64 rom;
	__aligned_u64 tx_buf;
	__aligned_u64 rx_buf;
	__u32 tx_len;
	__u32 rx_len;
	__u32 pullup_us;
	__u32 flags;
};

/* Find only the devices that are in alarm. */
#define ONEWIRE_SEARCH_ALARM	0x1
/* Use Read ROM, for a wire with one device. */
#define ONEWIRE_SEARCH_SINGLE	0x2

/**
 * struct onewire_ioc_search - list the devices, without adding any to the kernel
 * @roms: pointer to an array of __u64 that receives the ROMs
 * @capacity: the length of that array, at most ONEWIRE_MAX_DEVICES
 * @flags: at most one of ONEWIRE_SEARCH_*
 *
 * The ioctl returns the number of devices found, or fails with ENOSPC if the array is
 * too short.
 */
struct onewire_ioc_search {
	__aligned_u64 roms;
	__u32 capacity;
	__u32 flags;
};

#define ONEWIRE_IOC_MAGIC	0xbb
#define ONEWIRE_IOC_TRANSFER	_IOW(ONEWIRE_IOC_MAGIC, 0x10, struct onewire_ioc_transfer)
#define ONEWIRE_IOC_SEARCH	_IOW(ONEWIRE_IOC_MAGIC, 0x11, struct onewire_ioc_search)

#endif /* _UAPI_LINUX_ONEWIRE_H */
