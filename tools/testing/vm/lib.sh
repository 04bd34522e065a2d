# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Shared functions that manage the cache, and fetch Debian packages for the host and the guests.

# shellcheck disable=SC2034 # read by the scripts that source this one
TOP=$(cd -P "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd)
CACHE=${FEWWIRE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/fewwire}
PATH=$PATH:/usr/sbin:/sbin
# This file parses apt's output, which must not be translated.
export LC_ALL=C.UTF-8 LANGUAGE=

# A calling make must not pass its variables on to the kernel's build.
unset MAKEFLAGS MFLAGS MAKELEVEL

say() {
	echo "fewwire: $*" >&2
}

die() {
	say "$@"
	exit 125
}

digest() {
	sha256sum | cut -c1-12
}

# words FILE: print the words in FILE, without its comments.
words() {
	sed 's/#.*//' "$1" | xargs
}

# lock NAME: wait for a lock, and hold it until this (sub)shell exits.
lock() {
	local fd

	mkdir -p "$CACHE/locks"
	exec {fd}>"$CACHE/locks/$1"
	flock "$fd"
}

# logged LOG COMMAND...: run COMMAND with its output in LOG. Print a progress line every 15 seconds,
# and the end of the output on failure.
logged() {
	local log=$1 start=$SECONDS
	shift

	if ! "$@" </dev/null 2>&1 | tee "$log" | {
		local next=$((start + 15)) line
		while IFS= read -r line; do
			((SECONDS >= next)) || continue
			next=$((SECONDS + 15))
			say "  $((SECONDS - start)) s: ${line:0:70}"
		done
	}; then
		tail -n 40 "$log" >&2
		die "$1 failed; its whole output is in $log"
	fi
}

# cached NAME COMMAND...: run COMMAND to fill $CACHE/NAME, unless that folder exists. COMMAND runs
# in NAME.partial, which is renamed only on success, so an interrupted step is never mistaken for a
# finished one. The next attempt finds NAME.partial as it was left, and may continue from there.
cached() {
	local dir=$CACHE/$1
	shift

	[ -d "$dir" ] && return
	(
		lock "${dir##*/}"
		[ -d "$dir" ] && exit
		mkdir -p "$dir.partial"
		cd "$dir.partial" || exit
		"$@"
		mv "$dir.partial" "$dir"
	)
}

# make_programs MAKE ARGUMENT...
make_programs() {
	make -C "$TOP/tools" -f testing/programs.mk -j"$(nproc)" "$@"
}

# host_packages PACKAGE...: install the packages that the host lacks.
host_packages() {
	local missing=() root=() have package

	command -v dpkg-query >/dev/null || die "the virtual board needs a Debian host"
	have=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null) || true
	for package; do
		grep -qxF "installed $package" <<<"$have" || missing+=("$package")
	done
	((${#missing[@]})) || return 0

	say "installing ${missing[*]}"
	if ((EUID)); then
		sudo -v || die "as root, run: apt-get install ${missing[*]}"
		root=(sudo)
	fi
	root+=(env DEBIAN_FRONTEND=noninteractive)
	(
		lock host
		# Finish whatever an interrupted installation left half done.
		"${root[@]}" dpkg --configure -a </dev/null >&2 || true
		logged "$CACHE/host.log" "${root[@]}" apt-get update
		logged "$CACHE/host.log" "${root[@]}" apt-get install -y --fix-broken \
			--no-install-recommends "${missing[@]}"
	)
}

# debian_mirror: print the URL from which the host gets Debian's main archive.
debian_mirror() {
	# shellcheck disable=SC2016 # apt's own variable
	apt-get "${APT[@]}" indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' |
		sed -n 1p | grep . || die "the host's apt sources have no Debian mirror"
}

# apt_open ARCH [SUITE [deb-src]]: point apt, in this (sub)shell, at the host's
# archives for another architecture, or at another suite on the host's mirror. It
# uses a private state folder and needs no root.
apt_open() {
	local state=$CACHE/apt-$1${2:+-$2}${3:+-$3} mirror
	local keys=/usr/share/keyrings/debian-archive-keyring.gpg

	[ -z "${2:-}" ] || mirror=$(apt_open "$1"; debian_mirror)
	lock "${state##*/}"
	mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
	: >"$state/status"
	APT=(-o "APT::Architecture=$1" -o "APT::Architectures=$1"
	     -o "Dir::State=$state" -o "Dir::State::status=$state/status"
	     -o "Dir::Cache=$state/cache" -o "APT::Sandbox::User=$(id -un)"
	     -o APT::Install-Recommends=false -o Acquire::Retries=3)
	if [ "${2:-}" ]; then
		echo "${3:-deb} [signed-by=$keys] $mirror $2 main" >"$state/sources.list"
		APT+=(-o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=-)
	fi
	logged "$state/log" apt-get "${APT[@]}" update
}

# apt_first PACKAGE...: print the first of these packages that the archive has.
apt_first() {
	local package

	for package; do
		if [ -n "$(apt-cache "${APT[@]}" show "$package" 2>/dev/null)" ]; then
			echo "$package"
			return
		fi
	done
	die "the host's apt sources have none of: $*"
}

# apt_dependency PACKAGE REGEX: print the first dependency of PACKAGE whose name matches.
apt_dependency() {
	apt-cache "${APT[@]}" depends "$1" | sed -n 's/^ *|\?Depends: //p' |
		tr -d '<>' | grep -E "$2" | sed -n 1p ||
		die "$1 depends on nothing like $2"
}

# apt_closure PACKAGE...: print these packages and all their dependencies.
apt_closure() {
	apt-get "${APT[@]}" --simulate install "$@" | awk '$1 == "Inst" { print $2 }'
}

# apt_unpack DIR PACKAGE...: download packages and unpack them into DIR.
apt_unpack() {
	local dir=$1 deb
	shift

	rm -rf debs
	mkdir -p debs "$dir"
	(cd debs && logged ../download.log apt-get "${APT[@]}" download "$@")
	for deb in debs/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" |
			tar -x -C "$dir" --keep-directory-symlink --no-same-owner
	done
	rm -rf debs download.log
}
