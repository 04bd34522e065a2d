# SPDX-License-Identifier: GPL-2.0-only
"""Host-side code that the tests, the benchmarks and the demo share."""
