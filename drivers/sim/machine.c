// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the parameters of a "machine", which are the timing of a real board, from the device
 * tree. See machine.h.
 */

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/property.h>

#include "cpu.h"
#include "machine.h"

#define SIM_MAX_ACCESS_NS	100000
#define SIM_MAX_IRQ_NS		50000

struct sim_param {
	const char *name;
	size_t offset;
	size_t count;
	u32 max;
};

#define SIM_PARAM(name, member, max)	{ name, offsetof(struct sim_machine, member), 1, max }
#define SIM_RANGE(name, member, max)	{ name, offsetof(struct sim_machine, member), 2, max }

static const struct sim_param sim_params[] = {
	SIM_PARAM("instructions-per-cycle", instructions_per_cycle, 100),
	SIM_RANGE("read-ns", read_ns, SIM_MAX_ACCESS_NS),
	SIM_PARAM("read-cycles", read_cycles, 10000),
	SIM_PARAM("write-ns", write_ns, SIM_MAX_ACCESS_NS),
	SIM_PARAM("turn-ns", turn_ns, SIM_MAX_ACCESS_NS),
	SIM_PARAM("turn-late-reads", turn_late_reads, 10),
	SIM_PARAM("turn-skips-unchanged", turn_skips_unchanged, 1),
	SIM_RANGE("write-delay-ns", write_delay_ns, SIM_MAX_ACCESS_NS),
	SIM_PARAM("write-spacing-ns", write_spacing_ns, SIM_MAX_ACCESS_NS),
	SIM_PARAM("write-hold-one-in", write_hold_one_in, 1000000),
	SIM_PARAM("write-hold-ns", write_hold_ns, NSEC_PER_MSEC),
	SIM_PARAM("link-idle-ns", link_idle_ns, NSEC_PER_MSEC),
	SIM_PARAM("link-wake-ns", link_wake_ns, SIM_MAX_ACCESS_NS),
	SIM_RANGE("irq-ns", irq_ns, SIM_MAX_IRQ_NS),
	SIM_PARAM("irq-cycles", irq_cycles, 10000),
	SIM_RANGE("loaded-edge-ns", loaded_edge_ns, SIM_MAX_IRQ_NS),
	SIM_PARAM("background-irq-hz", background_irq_hz, 10000),
	SIM_PARAM("irq-bus-lock", irq_bus_lock, 1),
};

/* Return a uniformly distributed number in @range. Needs the board's lock. */
u32 sim_machine_random(struct sim_machine *machine, struct sim_range range)
{
	return range.min + reciprocal_scale(prandom_u32_state(&machine->random),
					    range.max - range.min + 1);
}

/* Convert @cycles to nanoseconds at the CPU's current speed. */
u32 sim_machine_cycles_ns(const struct sim_machine *machine, u32 cycles)
{
	return cycles * 1000 * machine->instructions_per_cycle / sim_cpu_get_mips();
}

/* Set board->machine, or leave it NULL if the board's node refers to no machine. */
int sim_machine_init(struct sim_board *board)
{
	struct fwnode_handle *node __free(fwnode_handle) =
		fwnode_find_reference(dev_fwnode(board->dev), "machine", 0);
	const struct sim_param *param;
	struct sim_machine *machine;
	u32 *numbers, seed = 0;

	if (IS_ERR(node))
		return 0;

	machine = devm_kzalloc(board->dev, sizeof(*machine), GFP_KERNEL);
	if (!machine)
		return -ENOMEM;

	for (param = sim_params; param < sim_params + ARRAY_SIZE(sim_params); param++) {
		numbers = (void *)machine + param->offset;
		if (!fwnode_property_present(node, param->name))
			continue;
		if (fwnode_property_read_u32_array(node, param->name, numbers, param->count) ||
		    numbers[0] > numbers[param->count - 1] ||
		    numbers[param->count - 1] > param->max)
			return dev_err_probe(board->dev, -EINVAL,
					     "%s must be at most %u, with the lower number first\n",
					     param->name, param->max);
	}

	fwnode_property_read_u32(node, "seed", &seed);
	prandom_seed_state(&machine->random, seed);
	board->machine = machine;

	return 0;
}
