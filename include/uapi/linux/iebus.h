/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * The interface of /dev/iebusN. Documentation/ABI/testing/iebus-cdev describes the calls.
 *
 * write() sends a message as bus master. read() returns records, each of which is a received
 * message, a monitored frame, the outcome of a write(), or the notice that an offer was read.
 * An offer is data that waits at one of our addresses for another master to read it.
 */
#ifndef _UAPI_LINUX_IEBUS_H
#define _UAPI_LINUX_IEBUS_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define IEBUS_MAX_LEN		256
#define IEBUS_MAX_ADDRESS	0xfff
#define IEBUS_MAX_RETRIES	7
/* The most addresses that one controller can answer to. */
#define IEBUS_MAX_OWN		8
#define IEBUS_MAX_RULES		8

/* The slave address of a broadcast to every group. */
#define IEBUS_GENERAL		0xfff
/* Used in a record for an address that the controller's hardware does not report. */
#define IEBUS_NO_ADDRESS	0xffff

/*
 * The control codes. Those with IEBUS_WRITE move data from master to slave. Those that end in
 * _LOCK reserve the slave for this master until the message is complete. IEBUS_READ_LOCK_LOW and
 * IEBUS_READ_LOCK_HIGH read the low 8 and the high 4 bits of the address that holds such a lock.
 */
#define IEBUS_READ_STATUS		0x0
#define IEBUS_READ_DATA_LOCK		0x3
#define IEBUS_READ_LOCK_LOW		0x4
#define IEBUS_READ_LOCK_HIGH		0x5
#define IEBUS_READ_STATUS_UNLOCK	0x6
#define IEBUS_READ_DATA			0x7
#define IEBUS_WRITE_COMMAND_LOCK	0xa
#define IEBUS_WRITE_DATA_LOCK		0xb
#define IEBUS_WRITE_COMMAND		0xe
#define IEBUS_WRITE_DATA		0xf
#define IEBUS_WRITE			0x8
/* Bit N is set if N is one of the control codes above. */
#define IEBUS_DEFINED_CONTROLS		0xccf9

/* The slave status byte, which IEBUS_READ_STATUS returns. Its top bits are the highest mode. */
#define IEBUS_STATUS_HAS_DATA		0x01
#define IEBUS_STATUS_FULL		0x02
#define IEBUS_STATUS_LOCKED		0x04
#define IEBUS_STATUS_CAN_SEND		0x10
#define IEBUS_STATUS_MODE_SHIFT		6

/* The message is a broadcast. This is the only flag that write() accepts. */
#define IEBUS_MSG_BROADCAST		0x0001
/* The type of a record. With none of these, it is a message for one of our addresses. */
#define IEBUS_MSG_OUTCOME		0x0002	/* the result of this file's write() */
#define IEBUS_MSG_MONITORED		0x0004	/* a single frame, for any unit */
#define IEBUS_MSG_TAKEN			0x0008	/* a master has read the whole of an offer */
/* The message came in several frames. */
#define IEBUS_MSG_JOINED		0x0010
/*
 * A frame was lost or damaged since the controller's previous record, or this message may be
 * only the end of a message whose beginning was lost.
 */
#define IEBUS_MSG_AFTER_LOSS		0x0020
/* For a monitored frame: which header fields were acknowledged, and whether we were master. */
#define IEBUS_MSG_ACK_SLAVE		0x0100
#define IEBUS_MSG_ACK_CONTROL		0x0200
#define IEBUS_MSG_ACK_LENGTH		0x0400
#define IEBUS_MSG_OWN			0x0800

/**
 * struct iebus_msg - a message for write(), or a record from read()
 * @timestamp_ns: CLOCK_MONOTONIC at the end of the first frame's start bit, or as soon
 *	after it as the controller can tell
 * @flags: IEBUS_MSG_*
 * @error: in an outcome: 0 or a positive error number
 * @cookie: any value given to write(), which is returned in the outcome
 * @dropped: the number of records that this file's queue dropped just before this one
 * @acks: in a monitored frame: bit N is set if data field N was acknowledged
 * @master: the master address. In write(), it must be one of the controller's addresses.
 * @slave: the slave address, or for a broadcast the group address
 * @len: the number of bytes in @data. To read from a slave, write() a length of 0. In a
 *	failed outcome, it is the number of bytes known to have been transferred.
 * @announced: in a monitored frame: the data-length field, or 0 if the frame ended before it
 * @control: the control code
 * @retries: how many times to retry after losing arbitration
 * @fields: in a monitored frame: the number of data fields, including refused ones
 * @reserved: 0
 * @data: the bytes. A monitored frame leaves out the bytes that were refused.
 *
 * In write(), @timestamp_ns, @error, @dropped, @acks, @announced and @fields must be 0.
 */
struct iebus_msg {
	__u64 timestamp_ns;
	__u32 flags;
	__u32 error;
	__u32 cookie;
	__u32 dropped;
	__u32 acks;
	__u16 master;
	__u16 slave;
	__u16 len;
	__u16 announced;
	__u8 control;
	__u8 retries;
	__u8 fields;
	__u8 reserved[9];
	__u8 data[IEBUS_MAX_LEN];
};

/**
 * struct iebus_rule - a filter rule. A record matches if it meets every condition.
 * @master: the master address must equal this in the bits of @master_mask
 * @master_mask: the bits of @master to compare; 0 matches any master
 * @slave: the slave address must equal this in the bits of @slave_mask
 * @slave_mask: the bits of @slave to compare; 0 matches any slave
 * @controls: bit N matches control code N
 * @flags: IEBUS_RULE_UNICAST, IEBUS_RULE_BROADCAST or both
 */
struct iebus_rule {
	__u16 master;
	__u16 master_mask;
	__u16 slave;
	__u16 slave_mask;
	__u16 controls;
	__u16 flags;
};

#define IEBUS_RULE_UNICAST	0x1
#define IEBUS_RULE_BROADCAST	0x2

/**
 * struct iebus_filter - selects the records that a file reads. Its own outcomes always pass.
 * @flags: IEBUS_FILTER_MESSAGES for the messages to our addresses and the notices that an offer
 *	was read, IEBUS_FILTER_MONITOR for every frame on the bus, both or neither
 * @count: the number of @rules. A record must match one of them, unless this is 0.
 * @rules: the rules
 */
struct iebus_filter {
	__u32 flags;
	__u32 count;
	struct iebus_rule rules[IEBUS_MAX_RULES];
};

#define IEBUS_FILTER_MESSAGES	0x1
#define IEBUS_FILTER_MONITOR	0x2

/**
 * struct iebus_offer - data for a master to read
 * @address: one of the controller's addresses
 * @len: the number of bytes in @data, or 0 to withdraw the offer
 * @data: the bytes
 */
struct iebus_offer {
	__u16 address;
	__u16 len;
	__u8 data[IEBUS_MAX_LEN];
};

/**
 * struct iebus_info - the state of a controller and of a file
 * @abilities: IEBUS_CAN_*
 * @clock_hz: 6000000 or 6291456
 * @dropped: the number of records that this file's queue has dropped since it was opened
 * @mode: 0 or 1
 * @max_addresses: how many addresses the controller can answer to
 * @count: the number of @addresses
 * @reserved: 0
 * @addresses: the addresses that the controller answers to
 */
struct iebus_info {
	__u32 abilities;
	__u32 clock_hz;
	__u32 dropped;
	__u8 mode;
	__u8 max_addresses;
	__u8 count;
	__u8 reserved;
	__u16 addresses[IEBUS_MAX_OWN];
};

/* The controller can report every frame on the bus, including those for other units. */
#define IEBUS_CAN_MONITOR	0x1

#define IEBUS_IOC_GET_INFO	_IOR(0xbb, 0x20, struct iebus_info)
#define IEBUS_IOC_SET_FILTER	_IOW(0xbb, 0x21, struct iebus_filter)
/* Answer to an address until it is released, or the file is closed. */
#define IEBUS_IOC_CLAIM		_IOW(0xbb, 0x22, __u32)
#define IEBUS_IOC_RELEASE	_IOW(0xbb, 0x23, __u32)
#define IEBUS_IOC_OFFER		_IOW(0xbb, 0x24, struct iebus_offer)

#endif /* _UAPI_LINUX_IEBUS_H */
