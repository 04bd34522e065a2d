# SPDX-License-Identifier: GPL-2.0-only
"""What the tests, the benchmarks and the demo share on the host."""
