// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes pcap files. Users keep such files, so the packet layout, which iebusctl(8) documents, may
 * be extended but not changed.
 */

#include <endian.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

#define PCAP_MAGIC_NS	0xa1b23c4d
#define LINKTYPE_USER0	147
#define LAYOUT_VERSION	1

struct pcap_file_header {
	__u32 magic;
	__u16 major;
	__u16 minor;
	__u32 reserved[2];
	__u32 snap_len;
	__u32 link_type;
};

struct pcap_packet_header {
	__u32 seconds;
	__u32 nanoseconds;
	__u32 captured_len;
	__u32 original_len;
};

/* The IEBus header of each packet. Its fields are big-endian. */
struct packet {
	__u8 version;
	__u8 data_offset;
	__u16 flags;
	__u16 master;
	__u16 slave;
	__u8 control;
	__u8 fields;
	__u16 announced;
	__u32 acks;
	__u32 dropped;
};

/* A @path of "-" is standard output. */
FILE *pcap_create(const char *path)
{
	static const struct pcap_file_header header = {
		.magic = PCAP_MAGIC_NS,
		.major = 2,
		.minor = 4,
		.snap_len = sizeof(struct packet) + IEBUS_MAX_LEN,
		.link_type = LINKTYPE_USER0,
	};
	FILE *file = strcmp(path, "-") ? fopen(path, "w") : stdout;

	if (!file)
		err(EXIT_FAILURE, "%s", path);
	fwrite(&header, sizeof(header), 1, file);
	flush_file(file, path);

	return file;
}

/* Write errors are reported by the next flush_file(). */
void pcap_write(FILE *file, const struct iebus_msg *msg, __u64 wall_ns)
{
	__u32 len = sizeof(struct packet) + msg->len;
	struct pcap_packet_header header = {
		.seconds = wall_ns / NS_PER_S,
		.nanoseconds = wall_ns % NS_PER_S,
		.captured_len = len,
		.original_len = len,
	};
	struct packet packet = {
		.version = LAYOUT_VERSION,
		.data_offset = sizeof(packet),
		.flags = htobe16(msg->flags),
		.master = htobe16(msg->master),
		.slave = htobe16(msg->slave),
		.control = msg->control,
		.fields = msg->fields,
		.announced = htobe16(msg->announced),
		.acks = htobe32(msg->acks),
		.dropped = htobe32(msg->dropped),
	};

	fwrite(&header, sizeof(header), 1, file);
	fwrite(&packet, sizeof(packet), 1, file);
	fwrite(msg->data, 1, msg->len, file);
}
