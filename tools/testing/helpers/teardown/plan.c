// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parses a plan, which describes one bus. Each line is a keyword and its argument. Paths may
 * contain wildcards.
 *
 * module NAME		a module of the bus, in the order of loading
 * create FILE		given twice: copying the first file to the second creates the bus
 * destroy FILE		given twice: copying the first file to the second removes the bus
 * controller PATH	a controller in sysfs; parents come before their children
 * device PATH		a device on the bus
 * bystander PATH	a device that must work, but is never itself unbound
 * METHOD PATH		a caller that uses the device named last; see methods.c
 * setup COMMAND	a shell command to run whenever the controller has been probed
 * start COMMAND	a simulator command that makes the peers send
 * stop COMMAND		a simulator command that makes the peers stop
 * prompt COMMAND	a simulator command that sends just enough to wake a listener
 * rest NET=LEVEL	the level of a net when there is no traffic
 * gone NET=LEVEL	a further level that must hold when the controller is gone
 * span MICROSECONDS	the disturbance comes within this time after the traffic starts
 */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "teardown.h"

struct plan plan;

static const struct {
	const char *keyword;
	struct list *list;
} lists[] = {
	{ "module", &plan.modules }, { "create", &plan.create }, { "destroy", &plan.destroy },
	{ "setup", &plan.setup }, { "start", &plan.start }, { "stop", &plan.stop },
	{ "prompt", &plan.prompt }, { "rest", &plan.rest }, { "gone", &plan.gone },
};

static unsigned int next(unsigned int *count)
{
	if (*count == PLAN_MAX)
		errx(2, "more than %d lines of a kind", PLAN_MAX);

	return (*count)++;
}

static void plan_add(const char *keyword, const char *text)
{
	const struct method *method = method_find(keyword);
	struct device device = {
		.pattern = text,
		.controller = !strcmp(keyword, "controller"),
		.bystander = !strcmp(keyword, "bystander"),
	};

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		if (!strcmp(keyword, lists[i].keyword)) {
			lists[i].list->items[next(&lists[i].list->count)] = text;
			return;
		}
	}

	if (device.controller || device.bystander || !strcmp(keyword, "device"))
		plan.devices[next(&plan.device_count)] = device;
	else if (method && plan.device_count)
		plan.callers[next(&plan.caller_count)] =
			(struct caller){ method, text, &plan.devices[plan.device_count - 1] };
	else if (!strcmp(keyword, "span"))
		plan.span_us = atoi(text);
	else
		errx(2, "unknown or misplaced keyword: %s", keyword);
}

void plan_read(const char *path)
{
	FILE *file = fopen(path, "r");
	char keyword[32], *text;

	if (!file)
		err(2, "%s", path);

	while (fscanf(file, "%31s %m[^\n]", keyword, &text) == 2)
		plan_add(keyword, text);
	fclose(file);

	if (!plan.caller_count || !plan.modules.count || !plan.span_us ||
	    plan.create.count != 2 || plan.destroy.count != 2)
		errx(2, "%s is incomplete", path);
}
