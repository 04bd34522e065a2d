# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Parses the files in tools/testing/machines. Documentation/machines.md describes their format.

MACHINES=$TOP/tools/testing/machines
# The keys that are passed to the virtual board, and how many numbers each key takes.
declare -A FIGURES=(
	[cpu-mhz]=2 [read-ns]=2 [read-cycles]=1 [write-ns]=1 [turn-ns]=1 [turn-late-reads]=1
	[turn-skips-unchanged]=1
	[write-delay-ns]=2 [write-spacing-ns]=1 [write-hold-one-in]=1 [write-hold-ns]=1
	[link-idle-ns]=1 [link-wake-ns]=1 [irq-ns]=2 [irq-cycles]=1 [loaded-edge-ns]=2
	[background-irq-hz]=1 [irq-bus-lock]=1 [idle-exit-us]=1 [idle-residency-us]=1
)
# The keys that configure QEMU, and how many numbers each key takes.
declare -A QEMU_FIGURES=([bits]=1 [cpus]=1 [clock-step-ns]=1)

# read_machine NAME|FILE: fill the array "figures".
read_machine() {
	local file=$MACHINES/$1 line=0 name numbers count

	[[ $1 != */* ]] || file=$1
	[ -f "$file" ] ||
		die "--machine: choose fast, slow, $(find "$MACHINES" -type f -printf '%f, \n' |
						     sort | xargs) or a file's path"

	declare -gA figures=()
	while read -r name numbers; do
		line=$((line + 1))
		[ "$name" ] || continue
		count=${FIGURES[$name]:-${QEMU_FIGURES[$name]:-}}
		[ "$count" ] || die "$file:$line: there is no figure called '$name'"
		[ -z "${figures[$name]:-}" ] || die "$file:$line: $name is given twice"
		[[ "$numbers " =~ ^((0|[1-9][0-9]{0,8})[[:blank:]]+){$count}$ ]] ||
			die "$file:$line: $name takes $count whole number(s)"
		figures[$name]=$numbers
	done < <(sed '1s/^\xef\xbb\xbf//; s/#.*//; s/\r$//' "$file"; echo)

	for name in "${!QEMU_FIGURES[@]}" cpu-mhz; do
		[ "${figures[$name]:-}" ] || die "$file: $name is missing"
	done
	[[ ${figures[bits]} =~ ^(32|64)$ ]] || die "$file: bits must be 32 or 64"
	((figures[cpus] >= 1 && figures[cpus] <= 4)) || die "$file: cpus must be from 1 to 4"
	((figures[clock-step-ns] >= 1 && figures[clock-step-ns] <= 1000)) ||
		die "$file: clock-step-ns must be from 1 to 1000"
}

# machine_fragment INSTRUCTIONS_PER_CYCLE SEED: print the figures for the board's device tree.
machine_fragment() {
	local name

	echo '/ { machine: machine { compatible = "fewwire,sim-machine";'
	echo "instructions-per-cycle = <$1>; seed = <$((10#$2))>;"
	for name in "${!FIGURES[@]}"; do
		[ -z "${figures[$name]:-}" ] || echo "$name = <${figures[$name]}>;"
	done | sort
	echo '}; }; &sim { machine = <&machine>; };'
	if [[ ${figures[write-delay-ns]:-}${figures[write-hold-one-in]:-} =~ [1-9] ]]; then
		echo '&sim { /delete-property/ nonposted-mmio; };'
	fi
}
