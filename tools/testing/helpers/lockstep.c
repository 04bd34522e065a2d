// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the host's scripts in the guest, and synchronises the current folder with a host folder.
 *
 * This program talks to the host through semihosting calls, during which the guest's clock stops.
 * Nothing in the guest depends on the host's speed, so the same scripts always behave identically.
 *
 * In both directions, a message is a struct header, a name and contents. The host sends the changes
 * in its folder, and then RUN. The guest answers with its whole folder, and then RUN with the
 * script's exit status.
 */

#include <err.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SYS_OPEN		1
#define SYS_WRITE		5
#define SYS_READ		6
#define SYS_OPEN_READ		1
#define SYS_OPEN_WRITE		5

#define SYSLOG_READ_CLEAR	4

/*
 * A script starts at an offset, chosen by the host, from a multiple of this period. The period is a
 * multiple of the kernel's tick.
 */
#define CYCLE_NS		20000000
#define SECOND_NS		1000000000

enum kind { RUN, REGULAR, FOLDER, REMOVE, LOG };

struct header {
	uint32_t kind;
	uint32_t name_len;
	/* The size of the contents. For RUN, the start offset in ns or the exit status. */
	uint32_t value;
};

static long from_host, to_host;

static long semihost(long operation, uintptr_t a, uintptr_t b, uintptr_t c)
{
	uintptr_t block[] = { a, b, c };
#if defined(__aarch64__)
	register long result asm("x0") = operation;
	register uintptr_t *arguments asm("x1") = block;

	asm volatile("hlt 0xf000" : "+r"(result) : "r"(arguments) : "memory");
	return result;
#elif defined(__thumb__)
	register long result asm("r0") = operation;
	register uintptr_t *arguments asm("r1") = block;

	asm volatile("svc 0xab" : "+r"(result) : "r"(arguments) : "memory");
	return result;
#else
	errx(EXIT_FAILURE, "no semihosting call %ld(%p) on this architecture", operation, block);
#endif
}

static long open_on_host(const char *path, int mode)
{
	long handle = semihost(SYS_OPEN, (uintptr_t)path, mode, strlen(path));

	if (handle < 0)
		errx(EXIT_FAILURE, "cannot open the host's %s", path);

	return handle;
}

/*
 * Reads from or writes to the host. QEMU cannot fault a page in, so @data must be resident. The
 * host writes in the same chunks of PIPE_BUF, which a pipe passes atomically, so the number of
 * calls does not depend on the host's speed. Exits if the host has closed the pipe.
 */
static void transfer(long operation, const void *data, size_t len)
{
	long handle = operation == SYS_READ ? from_host : to_host;

	while (len) {
		size_t part = len < PIPE_BUF ? len : PIPE_BUF;

		if (semihost(operation, handle, (uintptr_t)data, part))
			exit(EXIT_SUCCESS);
		data += part;
		len -= part;
	}
}

static void send_message(enum kind kind, const char *name, uint32_t value, const void *contents)
{
	struct header header = { .kind = kind, .name_len = strlen(name), .value = value };

	transfer(SYS_WRITE, &header, sizeof(header));
	transfer(SYS_WRITE, name, header.name_len);
	if (contents)
		transfer(SYS_WRITE, contents, value);
}

/* Receives a file's contents from the host (SYS_READ), or sends them (SYS_WRITE). */
static void transfer_file(long operation, const char *name, size_t size)
{
	int fd = open(name, O_RDWR | O_CREAT, 0755);
	void *contents;

	if (fd < 0 || (operation == SYS_READ && ftruncate(fd, size)))
		err(EXIT_FAILURE, "%s", name);

	if (size) {
		contents = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE,
				fd, 0);
		if (contents == MAP_FAILED)
			err(EXIT_FAILURE, "%s", name);
		/* Dirty the pages, because the kernel does not see QEMU's writes to them. */
		if (operation == SYS_READ)
			memset(contents, 0, size);
		transfer(operation, contents, size);
		munmap(contents, size);
	}
	close(fd);
}

static int send_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
	if (place->level && type == FTW_D) {
		send_message(FOLDER, path, 0, NULL);
	} else if (S_ISREG(status->st_mode)) {
		send_message(REGULAR, path, status->st_size, NULL);
		transfer_file(SYS_WRITE, path, status->st_size);
	}

	return 0;
}

static void send_outcome(int status)
{
	static char log[1 << 18];
	int len = klogctl(SYSLOG_READ_CLEAR, log, sizeof(log));

	if (len < 0 || nftw(".", send_entry, 8, FTW_PHYS))
		err(EXIT_FAILURE, "cannot collect the outcome");

	send_message(LOG, "", len, log);
	send_message(RUN, "", status, NULL);
}

/* Applies the host's changes to the folder. Returns the script's start offset in ns. */
static uint32_t receive_changes(void)
{
	static char name[PATH_MAX];
	struct header header;

	for (;;) {
		transfer(SYS_READ, &header, sizeof(header));
		if (header.kind == RUN)
			return header.value;
		if (header.name_len >= sizeof(name))
			errx(EXIT_FAILURE, "a name is too long");

		transfer(SYS_READ, name, header.name_len);
		name[header.name_len] = '\0';
		if (header.kind == REGULAR)
			transfer_file(SYS_READ, name, header.value);
		else if (header.kind == FOLDER ? mkdir(name, 0755) : remove(name))
			err(EXIT_FAILURE, "%s", name);
	}
}

static void sleep_until_phase(uint32_t phase_ns)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	time.tv_nsec += CYCLE_NS - time.tv_nsec % CYCLE_NS + phase_ns % CYCLE_NS;
	time.tv_sec += time.tv_nsec / SECOND_NS;
	time.tv_nsec %= SECOND_NS;
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
}

static void redirect(int fd, const char *path, int flags)
{
	close(fd);
	if (open(path, flags, 0644) != fd)
		_exit(126);
}

static int run_script(void)
{
	int status;
	pid_t pid;

	/* Use new files, so that processes left by an earlier script cannot write to them. */
	unlink(".stdout");
	unlink(".stderr");

	/* fork() would leave our pages copy-on-write, and QEMU cannot write to such pages. */
	pid = vfork();
	if (!pid) {
		redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
		redirect(STDOUT_FILENO, ".stdout", O_WRONLY | O_CREAT);
		redirect(STDERR_FILENO, ".stderr", O_WRONLY | O_CREAT);
		execlp("sh", "sh", "-e", ".script", NULL);
		_exit(127);
	}
	if (pid < 0 || waitpid(pid, &status, 0) < 0)
		err(EXIT_FAILURE, "cannot run the script");

	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int main(void)
{
	if (mlockall(MCL_CURRENT))
		err(EXIT_FAILURE, "cannot lock memory");

	from_host = open_on_host("/dev/stdin", SYS_OPEN_READ);
	to_host = open_on_host("/dev/stdout", SYS_OPEN_WRITE);

	send_outcome(0);
	for (;;) {
		sleep_until_phase(receive_changes());
		send_outcome(run_script());
	}
}
