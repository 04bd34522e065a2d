# SPDX-License-Identifier: GPL-2.0-only
# Adds side-by-side.c to QEMU's build, as a folder of accel/tcg.

wraps = []
foreach function : ['icount_get', 'icount_handle_interrupt', 'icount_start_warp_timer',
                    'rr_kick_vcpu_thread', 'rr_start_vcpu_thread']
  wraps += '-Wl,--wrap=' + function
endforeach

specific_ss.add(files('side-by-side.c'), declare_dependency(link_args: wraps))
