/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of iebusctl.
 */
#ifndef IEBUSCTL_H
#define IEBUSCTL_H

#include <stdio.h>

#include <linux/iebus.h>

#include "../common/common.h"

/* A timeout or a signal ended the command before it had finished. */
#define EXIT_UNFINISHED	3
/* Frames were lost, and none got through. */
#define EXIT_ALL_LOST	4

#define STATISTICS	"/sys/bus/iebus/devices/iebus%d/statistics"

/*
 * Placeholders in a text line: an address that the controller cannot report, and a missing field.
 */
#define UNKNOWN_ADDRESS	"xxx"
#define ABSENT		"-"

struct adapter {
	struct bus bus;
	/* As of adapter_open() or the last adapter_refresh(). */
	struct iebus_info info;
};

/* The time_ns of a line that has no valid timestamp. */
#define NO_TIME		UINT64_MAX

/* One parsed line of the input of "send". */
struct line {
	unsigned int number;
	__u64 time_ns;
	struct iebus_msg msg;
};

/* All the input of "send". */
struct script {
	/* The name for error messages: a path, "standard input" or "arguments". */
	const char *source;
	size_t count;
	/* The first lines are kept in memory, and any others in the temporary file @spool. */
	struct line *lines;
	FILE *spool;
};

/* A text file that is being read. */
struct text {
	FILE *file;
	const char *source;
	/* NULL if the file's encoding is compatible with ASCII. */
	const struct encoding *encoding;
	size_t bytes_read;
	/* The current block of the file, its length, and the index of the next character. */
	char block[BUFSIZ];
	size_t len;
	size_t at;
	bool after_cr;
};

/* adapter.c: functions of type int return 0 or a negative errno. The others exit on a failure. */
void adapter_open(struct adapter *adapter, const char *name);
void adapter_refresh(struct adapter *adapter);
bool adapter_owns(const struct adapter *adapter, __u16 address);
int adapter_ioctl(const struct adapter *adapter, unsigned long request, const void *arg);
void adapter_filter(const struct adapter *adapter, const struct iebus_filter *filter);
void adapter_claim(const struct adapter *adapter, __u32 address);
size_t adapter_read(const struct adapter *adapter, struct iebus_msg *records, size_t capacity);
int adapter_transfer(const struct adapter *adapter, struct iebus_msg *msg);

/* error.c: @error is a positive errno for iebus_explain(), and negative for the others. */
const char *iebus_explain(int error);
const char *iebus_strerror(int error);
__attribute__((noreturn))
void adapter_fail(const struct adapter *adapter, int error);
void warn_unit(__u16 address, int error);

/* parse.c: the parsers exit on a bad argument. */
int hex_value(const char *text, int max);
__u16 parse_address(const char *text);
__u64 parse_duration(const char *what, const char *text, __u64 unit_ns);
__u64 parse_timeout(const char *text);

/* text.c: these exit on bad input. */
#define MAX_LINE	65536

void text_open(struct text *text, const char *path, const char *source);
bool text_read_line(struct text *text, char line[MAX_LINE]);

/* spool.c: these exit on a failure. */
void script_add(struct script *script, const struct line *line);
void script_get(const struct script *script, size_t index, struct line *line);

/* script.c: these exit on bad input. */
void script_from_file(struct script *script, const char *path);
void script_from_arguments(struct script *script, char **texts, int count);
size_t parse_data(char **texts, int count, __u8 data[IEBUS_MAX_LEN]);

/* print.c */
bool has_control(const struct iebus_msg *msg);
void print_line(const struct iebus_msg *msg);
bool print_comment(const struct iebus_msg *frame, bool always);

/* decode.c */
void print_decoded(const struct iebus_msg *msg, bool part);

/* pcap.c */
FILE *pcap_create(const char *path);
void pcap_write(FILE *file, const struct iebus_msg *msg, __u64 wall_ns);

/* schedule.c */
struct schedule {
	/* The previous line's timestamp, and its deadline on CLOCK_MONOTONIC. */
	__u64 recorded_ns;
	__u64 due_ns;
	unsigned long long late;
	__u64 worst_ns;
};

void schedule_check(const struct script *script);
void schedule_wait(struct schedule *schedule, const struct line *line, bool first);
void schedule_report(const struct schedule *schedule);

/* losses.c */
#define LOSS_COUNTERS	6

enum loss { LOSS_LOST, LOSS_DAMAGED, LOSS_INCOMPLETE, LOSS_KINDS };

struct losses {
	int fds[LOSS_COUNTERS];
	unsigned long values[LOSS_COUNTERS];
	unsigned long long totals[LOSS_KINDS];
};

void losses_open(struct losses *losses, const struct adapter *adapter);
void losses_report(struct losses *losses);

/* wait.c */
enum wait { WAIT_RECORDS, WAIT_TIMEOUT, WAIT_STOPPED };

void wait_begin(__u64 timeout_ns);
enum wait wait_for_records(const struct adapter *adapter, int timeout_ms);

/* status-reader.c: an open adapter, and the master address to read from. */
struct status_reader {
	struct adapter adapter;
	__u16 master;
};

void status_reader_open(struct status_reader *reader, const char *bus, const char *master);
bool is_frame_error(int error);
int read_slave_byte(const struct status_reader *reader, __u16 slave, __u8 control);

/* The verbs exit on a failure. */
void iebusctl_dump(const struct args *args);
void iebusctl_send(const struct args *args);
void iebusctl_scan(const struct args *args);
void iebusctl_status(const struct args *args);
void iebusctl_offer(const struct args *args);

#endif /* IEBUSCTL_H */
