/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * Raw UNI/O commands through /dev/unio-N.
 */
#ifndef _UAPI_LINUX_UNIO_H
#define _UAPI_LINUX_UNIO_H

#include <linux/ioctl.h>
#include <linux/types.h>

/*
 * Device addresses are given as they go on the wire. A 12-bit address has the prefix 0xf,
 * so 0xa5c is given as 0xfa5c. The family codes 0 and 0xf are reserved.
 */
#define UNIO_ADDR8_FIRST	0x10
#define UNIO_ADDR8_LAST		0xef
#define UNIO_ADDR12_FIRST	0xf100
#define UNIO_ADDR12_LAST	0xfeff

/* The most bytes that one command can send, and the most that it can receive. */
#define UNIO_MAX_LEN		256

/*
 * Running the command twice, or in part and then completely, does no harm. Without this
 * flag, a failed command is retried only if the device cannot have acted on it.
 */
#define UNIO_REPEATABLE		0x1
/*
 * The device implements Hold, so the command may be paused between bytes. This is implied
 * for a device that the kernel knows to have Hold.
 */
#define UNIO_HOLD		0x2
/* Send the command even though a kernel driver is bound to the device. */
#define UNIO_FORCE		0x4

/**
 * struct unio_ioc_transfer - one command, from its start header to its NoMAK
 * @tx_buf: pointer to the command byte and what follows it
 * @rx_buf: pointer to the buffer for the answer, which is written only on success
 * @tx_len: the number of bytes to send
 * @rx_len: the number of bytes to receive afterwards. It must be 0 if @tx_len is 0.
 * @addr: the device's address
 * @flags: UNIO_REPEATABLE, UNIO_HOLD and UNIO_FORCE
 * @reserved: must be 0
 *
 * If both lengths are 0, the command only polls the address, to see whether a device answers.
 * A poll does not need UNIO_FORCE.
 */
struct unio_ioc_transfer {
	__aligned_u64 tx_buf;
	__aligned_u64 rx_buf;
	__u32 tx_len;
	__u32 rx_len;
	__u16 addr;
	__u16 flags;
	__u32 reserved;
};

#define UNIO_IOC_MAGIC		0xbb
#define UNIO_IOC_TRANSFER	_IOW(UNIO_IOC_MAGIC, 0x00, struct unio_ioc_transfer)

#endif /* _UAPI_LINUX_UNIO_H */
