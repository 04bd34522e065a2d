// SPDX-License-Identifier: GPL-2.0-only
/*
 * The definition of the IEBus tracepoint, which both transfer.c and receive.c use.
 */

#define CREATE_TRACE_POINTS
#include "trace.h"
