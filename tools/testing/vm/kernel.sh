# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Fetches or builds the guests' kernels. Each kernel gets a folder in the cache, which holds:
#   image    what QEMU boots
#   build    what modules are built against
#   modules  its /lib/modules/RELEASE
#   release  its uname -r

SERIES=6.12
# The suite that carries Debian's newest kernel.
NEWEST=trixie-backports

# select_arch ARCH: set the variables that describe a Debian architecture.
# shellcheck disable=SC2034 # read by the scripts that source this one
select_arch() {
	DEB_ARCH=$1
	case $1 in
	arm64)
		KARCH=arm64 FLAVOUR=arm64 TRIPLET=aarch64-linux-gnu
		QEMU=(qemu-system-aarch64 -M virt -cpu cortex-a53)
		;;
	armhf)
		KARCH=arm FLAVOUR=armmp TRIPLET=arm-linux-gnueabihf
		QEMU=(qemu-system-arm -M "virt,highmem=off" -cpu cortex-a15)
		;;
	amd64)
		# Modules are built for amd64, but it has no virtual board.
		KARCH=x86 FLAVOUR=amd64 TRIPLET=x86_64-linux-gnu
		;;
	*)
		die "unknown architecture '$1': choose arm64, armhf or amd64"
		;;
	esac
	QEMU+=(-nodefaults -display none -nic none)

	if [ "$1" = "$(dpkg --print-architecture)" ]; then
		COMPILER=(gcc libc6-dev)
	else
		COMPILER=("gcc-${TRIPLET/_/-}" "libc6-dev-$1-cross")
	fi
}

# unpack_kernel PACKAGE...: unpack into ./root, and create the links "modules" and "image".
unpack_kernel() {
	local release

	release=$(<release)
	mkdir -p root/usr/lib
	ln -s usr/lib root/lib
	apt_unpack root "$@"
	ln -s "root/usr/lib/modules/$release" modules
	ln -s "$(find root -type f -name 'vmlinuz*')" image
	[ "$DEB_ARCH" = amd64 ] || depmod -b root "$release"
}

# fetch_stock_kernel SERIES FLAVOUR
fetch_stock_kernel() {
	local meta headers common

	say "fetching Debian's $1 kernel for $2"
	rm -rf ./*

	# Exact versions leave the archive, so start from the metapackage.
	(
		apt_open "$DEB_ARCH"
		meta=$(apt_first "linux-headers-$1-$2" "linux-headers-$2")
		headers=$(apt_dependency "$meta" '^linux-headers-[0-9]')
		[[ $headers == "linux-headers-$1."* ]] ||
			die "the host's apt sources have no Linux $1; add Debian 12's security archive"
		common=$(apt_dependency "$headers" '^linux-headers-.*-common')
		apt_dependency "$headers" '^linux-kbuild' >kbuild
		echo "${headers#linux-headers-}" >release
		unpack_kernel "$headers" "$common" "linux-image-$(<release)"
	)
	(
		apt_open "$(dpkg --print-architecture)"
		apt_unpack root "$(<kbuild)"
	)

	ln -s "root/usr/src/linux-headers-$(<release)" build
	sed -i "s| /usr/src/| ${PWD%.partial}/root/usr/src/|" build/Makefile
	[ "$KARCH" != arm ] || replace_modpost "$1"
}

# replace_modpost SERIES: build a modpost for the target. The modpost of a 64-bit host miscalculates
# the size of a 32-bit module's device tables.
replace_modpost() {
	local make

	kernel_source "$1"
	make=(make -C "$KSRC" O="$PWD/host" ARCH="$KARCH" CROSS_COMPILE="$TRIPLET-")
	logged log "${make[@]}" allnoconfig
	logged log "${make[@]}" -j"$(nproc)" prepare
	cp host/scripts/mod/modpost build/scripts/mod/modpost
	rm -rf host
}

# fetch_newest_kernel FLAVOUR: fetch Debian's newest kernel. Its header package needs a compiler and
# a C library that the host lacks, so the headers are regenerated from the source, with Debian's
# configuration and symbol versions.
fetch_newest_kernel() {
	local make=(make -C "$KSRC" O="$PWD/build" ARCH="$KARCH" CROSS_COMPILE="$TRIPLET-")
	local headers release

	say "fetching Debian's newest kernel for $1"
	rm -rf ./*
	(
		apt_open "$DEB_ARCH" "$NEWEST"
		headers=$(apt_dependency "linux-headers-$1" '^linux-headers-[0-9]')
		release=${headers#linux-headers-}
		[[ $release == "$(make -s -C "$KSRC" kernelversion)"[+-]* ]] ||
			die "Debian has moved on to $release; delete $KSRC"
		echo "$release" >release
		unpack_kernel "$headers" linux-{base,binary,modules}-"$release"
	)
	release=$(<release)

	mkdir build
	cp -L "root/usr/src/linux-headers-$release"/{.config,Module.symvers} build
	logged log "${make[@]}" olddefconfig
	logged log "${make[@]}" -j"$(nproc)" KERNELRELEASE="$release" CONFIG_DEBUG_INFO_BTF= \
		modules_prepare
	sed -i "s|$PWD|${PWD%.partial}|" build/Makefile
}

# fetch_kernel_source SERIES|newest
fetch_kernel_source() {
	local package=linux-source-$1

	say "fetching Debian's $1 kernel source"
	rm -rf ./*
	if [ "$1" = newest ]; then
		apt_open "$(dpkg --print-architecture)" "$NEWEST"
		package=$(apt_dependency linux-source '^linux-source-[0-9]')
	else
		apt_open "$(dpkg --print-architecture)"
	fi
	apt_unpack package "$package"
	say "unpacking the kernel source"
	tar -x --strip-components=1 -f "package/usr/src/$package.tar.xz"
	rm -rf package
}

# kernel_source [SERIES|newest]: set KSRC to Debian's kernel source.
kernel_source() {
	local series=${1:-$SERIES}

	host_packages xz-utils gcc libc6-dev bc bison flex perl
	KSRC=$CACHE/source-$series
	cached "${KSRC##*/}" fetch_kernel_source "$series"
}

# kernel_options NAME: print the configuration options of a kernel that is built here.
kernel_options() {
	grep -h '^CONFIG_' "$TOP"/tools/testing/vm/{base,"$1"}.config
}

# build_kernel NAME IMAGE
build_kernel() {
	local make=(make -C "$KSRC" O="$PWD/build" ARCH="$KARCH" CROSS_COMPILE="$TRIPLET-")
	local lost

	say "building the $1 kernel: up to ten minutes on two cores, once"
	# Fix these values, because the kernel prints them and mixes them into its random numbers.
	export KBUILD_BUILD_{USER,HOST}=fewwire KBUILD_BUILD_VERSION=1 KBUILD_BUILD_TIMESTAMP=2025-01-01
	kernel_options "$1" >options
	logged log "${make[@]}" KCONFIG_ALLCONFIG="$PWD/options" allnoconfig
	if lost=$(grep -vxFf build/.config options); then
		die "the $1 kernel did not take these options: $lost"
	fi
	logged log "${make[@]}" -j"$(nproc)" "$2" modules
	logged log "${make[@]}" INSTALL_MOD_PATH="$PWD/root" INSTALL_MOD_STRIP=1 modules_install

	cp build/include/config/kernel.release release
	ln -sfn "build/arch/$KARCH/boot/$2" image
	ln -sfn "root/lib/modules/$(<release)" modules
}

# select_built_kernel NAME ARCH IMAGE
select_built_kernel() {
	[ "$DEB_ARCH" = "$2" ] || die "the $1 kernel is built for $2 only"
	kernel_source
	KERNEL=$CACHE/$1-$SERIES-$(kernel_options "$1" | digest)
	cached "${KERNEL##*/}" build_kernel "$1" "$3"
}

# select_stock_kernel SERIES [rt]
select_stock_kernel() {
	KERNEL=$CACHE/stock-$1-${2:+$2-}$DEB_ARCH
	cached "${KERNEL##*/}" fetch_stock_kernel "$1" "${2:+$2-}$FLAVOUR"
}

# select_newest_kernel [rt]
select_newest_kernel() {
	host_packages libdw-dev libelf-dev libssl-dev pahole
	kernel_source newest
	KERNEL=$CACHE/newest-${1:+$1-}$DEB_ARCH
	cached "${KERNEL##*/}" fetch_newest_kernel "${1:+$1-}$FLAVOUR"
}

# select_kernel NAME: set KERNEL to that kernel's cache folder. Call select_arch first.
select_kernel() {
	host_packages make kmod xz-utils "${COMPILER[@]}"
	case $1 in
	stock) select_stock_kernel "$SERIES" ;;
	rt) select_stock_kernel "$SERIES" rt ;;
	6.1) select_stock_kernel 6.1 ;;
	6.1-rt) select_stock_kernel 6.1 rt ;;
	newest) select_newest_kernel ;;
	newest-rt) select_newest_kernel rt ;;
	debug) select_built_kernel debug arm64 Image ;;
	small) select_built_kernel small armhf zImage ;;
	*)
		die "unknown kernel '$1': choose stock, debug, small, rt, 6.1, 6.1-rt, newest or newest-rt"
		;;
	esac
}
