// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes system calls on an IEBus character device, which is descriptor 3. Each call is given as a
 * name followed by FIELD=NUMBER arguments, and prints one line: the error's name, "ok", or the data
 * that the call returned.
 *
 * Any call takes nonblock=1, and room=N to leave only N bytes of its buffer mapped.
 */

#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/iebus.h>

#include "ioctl-fields.h"

#define FD		3
#define MAX_RECORDS	512
#define ARENA		(256 * 1024)

static uint8_t *arena_end;

/* Returns a copy of @object that ends at an unmapped page. The "room" field truncates the copy. */
static void *place(char **argv, const void *object, size_t size)
{
	size_t room = field(argv, "room", size);

	return memcpy(arena_end - room, object, room);
}

/* Returns the "arg" field as a pointer, or @otherwise if that field is not given. */
static void *pointer(char **argv, void *otherwise)
{
	return (void *)(uintptr_t)field(argv, "arg", (uintptr_t)otherwise);
}

static void fill(uint8_t data[IEBUS_MAX_LEN])
{
	unsigned int i;

	for (i = 0; i < IEBUS_MAX_LEN; i++)
		data[i] = i;
}

static void set(char **argv, unsigned long request, const void *object, size_t size)
{
	uint8_t none;

	if (!call(argv, request, place(argv, object, size), &none, sizeof(none)))
		printf("ok");
}

/*
 * Writes a message, by default one byte from 190 to 440. times=N repeats the write, and increments
 * the cookie each time.
 */
static void do_write(char **argv)
{
	size_t size = field(argv, "size", sizeof(struct iebus_msg));
	unsigned int times = field(argv, "times", 1);
	struct iebus_msg msg = {
		.timestamp_ns = field(argv, "timestamp_ns", 0),
		.flags = field(argv, "flags", 0),
		.error = field(argv, "error", 0),
		.cookie = field(argv, "cookie", 0),
		.dropped = field(argv, "dropped", 0),
		.acks = field(argv, "acks", 0),
		.master = field(argv, "master", 0x190),
		.slave = field(argv, "slave", 0x440),
		.len = field(argv, "len", 1),
		.announced = field(argv, "announced", 0),
		.control = field(argv, "control", IEBUS_WRITE_DATA),
		.retries = field(argv, "retries", 0),
		.fields = field(argv, "fields", 0),
	};
	size_t reserved = field(argv, "reserved_byte", sizeof(msg.reserved));
	ssize_t ret;

	if (reserved < sizeof(msg.reserved))
		msg.reserved[reserved] = 1;
	fill(msg.data);

	do {
		ret = write(FD, pointer(argv, place(argv, &msg, sizeof(msg))), size);
		msg.cookie++;
	} while (ret >= 0 && --times);

	if (ret < 0)
		printf("%s", strerrorname_np(errno));
	else
		printf("%s", ret == sizeof(msg) ? "ok" : "short");
}

static void print_record(const struct iebus_msg *msg)
{
	static const uint8_t zeros[IEBUS_MAX_LEN];
	unsigned int i;

	if (memcmp(msg->data + msg->len, zeros, IEBUS_MAX_LEN - msg->len) ||
	    memcmp(msg->reserved, zeros, sizeof(msg->reserved)))
		errx(EXIT_FAILURE, "a record's unused bytes are not 0");

	printf("flags=%x error=%s cookie=%u dropped=%u %03x %03x %x ", msg->flags,
	       msg->error ? strerrorname_np(msg->error) : "0", msg->cookie, msg->dropped,
	       msg->master, msg->slave, msg->control);
	for (i = 0; i < msg->len; i++)
		printf("%02x", msg->data[i]);
	putchar(';');
}

static void do_read(char **argv)
{
	size_t size = field(argv, "size", MAX_RECORDS * sizeof(struct iebus_msg)), i;
	size_t room = field(argv, "room", size);
	uint8_t *buffer = memset(arena_end - room, UNTOUCHED, room);
	ssize_t ret = read(FD, pointer(argv, buffer), size);
	struct iebus_msg msg;

	if (ret < 0)
		printf("%s", strerrorname_np(errno));
	for (i = 0; ret > 0 && i < (size_t)ret; i += sizeof(msg))
		print_record(memcpy(&msg, buffer + i, sizeof(msg)));
}

/* Waits up to ms=N for events=N, and then prints all the events that are pending. */
static void do_poll(char **argv)
{
	struct pollfd fd = { .fd = FD, .events = field(argv, "events", POLLIN) };

	poll(&fd, 1, field(argv, "ms", 0));
	fd.events = POLLIN | POLLOUT;
	poll(&fd, 1, 0);
	printf("[%s%s%s%s]", fd.revents & POLLIN ? "r" : "", fd.revents & POLLOUT ? "w" : "",
	       fd.revents & POLLHUP ? "h" : "", fd.revents & POLLERR ? "e" : "");
}

static void do_info(char **argv)
{
	size_t room = field(argv, "room", sizeof(struct iebus_info));
	struct iebus_info *info = (void *)(arena_end - room);
	unsigned int i;

	if (call(argv, IEBUS_IOC_GET_INFO, info, arena_end - room, room))
		return;

	printf("abilities=%x clock_hz=%u mode=%u max=%u reserved=%u dropped=%u", info->abilities,
	       info->clock_hz, info->mode, info->max_addresses, info->reserved, info->dropped);
	for (i = 0; i < IEBUS_MAX_OWN; i++)
		if (i < info->count || info->addresses[i])
			printf(" %03x", info->addresses[i]);
}

/* Sets a filter. The fields describe its last rule, and any earlier rules match nothing. */
static void do_filter(char **argv)
{
	struct iebus_filter filter = {
		.flags = field(argv, "flags", IEBUS_FILTER_MESSAGES),
		.count = field(argv, "count", 1),
	};

	filter.rules[(filter.count - 1) % IEBUS_MAX_RULES] = (struct iebus_rule){
		.master = field(argv, "master", 0),
		.master_mask = field(argv, "master_mask", 0),
		.slave = field(argv, "slave", 0),
		.slave_mask = field(argv, "slave_mask", 0),
		.controls = field(argv, "controls", 0xffff),
		.flags = field(argv, "kinds", IEBUS_RULE_UNICAST | IEBUS_RULE_BROADCAST),
	};
	set(argv, IEBUS_IOC_SET_FILTER, &filter, sizeof(filter));
}

static void do_claim(char **argv)
{
	uint32_t address = field(argv, "address", 0x190);

	set(argv, strcmp(*argv, "claim") ? IEBUS_IOC_RELEASE : IEBUS_IOC_CLAIM, &address,
	    sizeof(address));
}

static void do_offer(char **argv)
{
	struct iebus_offer offer = {
		.address = field(argv, "address", 0x190),
		.len = field(argv, "len", 1),
	};

	fill(offer.data);
	set(argv, IEBUS_IOC_OFFER, &offer, sizeof(offer));
}

static void run(char **argv)
{
	static const struct {
		const char *name;
		void (*run)(char **argv);
	} calls[] = {
		{ "write", do_write }, { "read", do_read }, { "poll", do_poll },
		{ "info", do_info }, { "filter", do_filter }, { "claim", do_claim },
		{ "release", do_claim }, { "offer", do_offer }, { }
	}, *each;

	for (each = calls; each->name && strcmp(each->name, *argv); each++)
		;
	if (!each->name)
		errx(EXIT_FAILURE, "\"%s\" is not a call", *argv);

	if (fcntl(FD, F_SETFL, field(argv, "nonblock", 0) ? O_NONBLOCK : 0))
		err(EXIT_FAILURE, "descriptor %d", FD);
	each->run(argv);
	putchar('\n');
}

int main(int argc __attribute__((unused)), char **argv)
{
	uint8_t *arena = mmap(NULL, 2 * ARENA, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	char **end, *next;

	if (arena == MAP_FAILED || mprotect(arena, ARENA, PROT_READ | PROT_WRITE))
		err(EXIT_FAILURE, "memory");
	arena_end = arena + ARENA;

	for (argv++; *argv; argv = end) {
		for (end = argv + 1; *end && strchr(*end, '='); end++)
			;
		next = *end;
		*end = NULL;
		run(argv);
		*end = next;
	}

	return EXIT_SUCCESS;
}
