// SPDX-License-Identifier: GPL-2.0-only
/*
 * The command line of fewwire-try, which creates a bus on GPIO lines until the next boot.
 */

#include <limits.h>

#include "try.h"

#define BUS(name, pins)	{ name, pins " [-o OPTION]...", ":ho:", 1, INT_MAX, try_add }

static const struct verb verbs[] = {
	BUS("unio", "PIN"),
	BUS("onewire", "PIN [strong-pullup=PIN]"),
	BUS("w1", "PIN [strong-pullup=PIN]"),
	BUS("spi", "sck=PIN [mosi=PIN] [miso=PIN] [cs=PIN]"),
	BUS("microwire", "sck=PIN mosi=PIN miso=PIN cs=PIN"),
	BUS("iebus", "rx=PIN [tx=PIN]"),
	BUS("smbus", "scl=PIN sda=PIN [smbsus=PIN]"),
	BUS("i2c", "scl=PIN sda=PIN"),
	BUS("can", "rx=PIN [tx=PIN] [standby=PIN]"),
	BUS("serial", "[tx=PIN] [rx=PIN] [ROLE=PIN]..."),
	{ "list", "", ":h", 0, 0, try_list },
	{ "remove", "NAME...|all", ":h", 1, INT_MAX, try_remove },
	{ }
};

static const char help[] =
	"\n"
	"Puts a bus on GPIO lines until it is removed or the machine restarts.\n"
	"\n"
	"PIN is CHIP:LINE, as in pinctrl-bcm2711:17, or a line's name, as in GPIO17.\n"
	"After it may come ,invert and one of ,pull-up ,pull-down ,no-pull.\n"
	"A serial port's further ROLEs are rts, cts, dtr, dsr, dcd, rng and rs485-de.\n"
	"\n"
	"OPTIONs, after -o and with commas between:\n"
	"  unio         rate=N open_drain, and parts such as 11aa02e48\n"
	"  onewire, w1  recovery_us=N search_interval_ms=N no_overdrive\n"
	"               overdrive_only open_drain\n"
	"  spi          device=NAME speed=N cpol cpha lsb_first 3wire\n"
	"  microwire    93c46 to 93c86, x8 speed=N sequential read_only do_low do_tied\n"
	"  iebus        address=N mode=N clock=N\n"
	"  smbus, i2c   rate=N single_master\n"
	"  serial       rs485\n"
	"All but spi and microwire also take max_irq_off_us=N. See fewwire-try(8).\n";

int try_main(const char *name, int argc, char **argv)
{
	static const struct program program = { .verbs = verbs, .help = help };

	return run_program(&program, name, argc, argv);
}
