// SPDX-License-Identifier: GPL-2.0-only
/*
 * The cpufreq and cpuidle drivers of a "machine", which is the virtual board with the timing of
 * a real board (see machine.h). The kernel's own governors choose the CPUs' speed and idle state.
 */

#include <linux/cpufreq.h>
#include <linux/cpuidle.h>
#include <linux/fewwire-compat.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "cpu.h"

#define SIM_CPU_STEP_MHZ	100
#define SIM_CPU_MIN_MHZ		100
#define SIM_CPU_MAX_MHZ		5000
#define SIM_CPU_SPEEDS		(SIM_CPU_MAX_MHZ / SIM_CPU_STEP_MHZ)

static struct cpufreq_frequency_table sim_cpu_speeds[SIM_CPU_SPEEDS + 1];
static u32 sim_cpu_instructions_per_cycle;

static int sim_cpu_set_speed(struct cpufreq_policy *policy, unsigned int index)
{
	sim_cpu_set_mips(sim_cpu_speeds[index].frequency / 1000 * sim_cpu_instructions_per_cycle);

	return 0;
}

static unsigned int sim_cpu_get_khz(unsigned int cpu)
{
	return sim_cpu_get_mips() / sim_cpu_instructions_per_cycle * 1000;
}

static int sim_cpu_init_policy(struct cpufreq_policy *policy)
{
	policy->freq_table = sim_cpu_speeds;
	cpumask_setall(policy->cpus);

	return 0;
}

static struct cpufreq_driver sim_cpu_freq_driver = {
	.name = "fewwire-sim",
	.init = sim_cpu_init_policy,
	.verify = cpufreq_generic_frequency_table_verify,
	.target_index = sim_cpu_set_speed,
	.get = sim_cpu_get_khz,
};

static void sim_cpu_remove_speeds(void *unused)
{
	cpufreq_unregister_driver(&sim_cpu_freq_driver);
}

/* On a kernel without cpufreq, the CPUs stay at their lowest speed. */
static int sim_cpu_add_speeds(struct device *dev)
{
	struct cpufreq_frequency_table *speed = sim_cpu_speeds;
	u32 range[2], mhz;
	int ret;

	if (device_property_read_u32_array(dev, "cpu-mhz", range, ARRAY_SIZE(range)) ||
	    range[0] < SIM_CPU_MIN_MHZ || range[0] > range[1] || range[1] > SIM_CPU_MAX_MHZ)
		return dev_err_probe(dev, -EINVAL, "cpu-mhz must be a range within %u to %u\n",
				     SIM_CPU_MIN_MHZ, SIM_CPU_MAX_MHZ);

	for (mhz = range[0]; mhz < range[1]; mhz += SIM_CPU_STEP_MHZ)
		speed++->frequency = mhz * 1000;
	speed++->frequency = range[1] * 1000;
	speed->frequency = CPUFREQ_TABLE_END;
	sim_cpu_set_speed(NULL, 0);

	if (!IS_ENABLED(CONFIG_CPU_FREQ))
		return 0;

	ret = cpufreq_register_driver(&sim_cpu_freq_driver);
	if (ret)
		return ret;

	return devm_add_action_or_reset(dev, sim_cpu_remove_speeds, NULL);
}

static int sim_cpu_enter_idle(struct cpuidle_device *dev, struct cpuidle_driver *driver, int index)
{
	wfi();
	if (index)
		sim_cpu_stall(driver->states[index].exit_latency_ns);

	return index;
}

static struct cpuidle_driver sim_cpu_idle_driver = {
	.name = "fewwire-sim",
	.owner = THIS_MODULE,
	.states = {
		{ .name = "WFI", .exit_latency = 1, .target_residency = 1,
		  .enter = sim_cpu_enter_idle },
		{ .name = "deep", .enter = sim_cpu_enter_idle },
	},
	.state_count = 2,
};

static void sim_cpu_remove_idle_state(void *unused)
{
	cpuidle_unregister(&sim_cpu_idle_driver);
}

static int sim_cpu_add_idle_state(struct device *dev)
{
	struct cpuidle_state *deep = &sim_cpu_idle_driver.states[1];
	int ret;

	device_property_read_u32(dev, "idle-exit-us", &deep->exit_latency);
	device_property_read_u32(dev, "idle-residency-us", &deep->target_residency);
	if (!deep->exit_latency)
		return 0;
	if (!IS_ENABLED(CONFIG_CPU_IDLE)) {
		dev_notice(dev, "this kernel has no CONFIG_CPU_IDLE, and so no deep idle state\n");
		return 0;
	}

	ret = cpuidle_register(&sim_cpu_idle_driver, NULL);
	if (ret)
		return ret;

	return devm_add_action_or_reset(dev, sim_cpu_remove_idle_state, NULL);
}

static int sim_cpu_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	int ret;

	if (device_property_read_u32(dev, "instructions-per-cycle",
				     &sim_cpu_instructions_per_cycle) ||
	    !sim_cpu_instructions_per_cycle)
		return dev_err_probe(dev, -EINVAL, "instructions-per-cycle must be positive\n");

	ret = sim_cpu_add_speeds(dev);
	if (ret)
		return ret;

	return sim_cpu_add_idle_state(dev);
}

static const struct of_device_id sim_cpu_of_match[] = {
	{ .compatible = "fewwire,sim-machine" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_cpu_of_match);

static struct platform_driver sim_cpu_driver = {
	.driver = {
		.name = "fewwire-sim-cpu",
		.of_match_table = sim_cpu_of_match,
	},
	.probe = sim_cpu_probe,
};
module_platform_driver(sim_cpu_driver);

MODULE_DESCRIPTION("CPU speeds and idle state of the virtual board");
MODULE_LICENSE("GPL");
