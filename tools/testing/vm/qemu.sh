# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Builds the QEMU that emulates real boards: Debian 12's source with tools/testing/qemu added.

QEMU_SUITE=bookworm
QEMU_DEVICES=(ARM_VIRT ARM_V7M ARM_GICV3_TCG VIRTIO_9P VIRTIO_SERIAL SEMIHOSTING
	      ARM_COMPATIBLE_SEMIHOSTING)

fetch_qemu_source() {
	say "fetching Debian's QEMU source"
	rm -rf ./*
	apt_open "$(dpkg --print-architecture)" "$QEMU_SUITE" deb-src
	logged log apt-get "${APT[@]}" source --download-only qemu
	logged log dpkg-source --no-check -x qemu_*.dsc source

	printf 'CONFIG_%s=y\n' "${QEMU_DEVICES[@]}" >source/configs/devices/aarch64-softmmu/fewwire.mak
	echo "subdir('fewwire')" >>source/accel/tcg/meson.build
}

# build_qemu FOLDER: build QEMU and copy it to FOLDER. All versions of tools/testing/qemu share one
# build tree.
build_qemu() (
	host_packages gcc libc6-dev dpkg-dev meson ninja-build pkg-config libglib2.0-dev \
		libpixman-1-dev libfdt-dev libattr1-dev libcap-ng-dev zlib1g-dev
	cached qemu-source fetch_qemu_source
	lock qemu-source
	cd "$CACHE/qemu-source" || exit

	say "building QEMU: about three minutes on two cores, once"
	mkdir -p build source/accel/tcg/fewwire
	cp "$TOP"/tools/testing/qemu/* source/accel/tcg/fewwire
	cd build || exit
	[ -e build.ninja ] || logged ../log ../source/configure --target-list=aarch64-softmmu \
		--without-default-features --without-default-devices --with-devices-aarch64=fewwire \
		--enable-fdt=system --enable-virtfs --enable-attr --enable-cap-ng \
		--enable-trace-backends=nop --disable-qom-cast-debug --disable-debug-info \
		--disable-werror --disable-install-blobs --with-git-submodules=ignore
	logged ../log ninja -j"$(nproc)" qemu-system-aarch64
	cp qemu-system-aarch64 "$1"
)

# select_built_qemu: use our QEMU instead of Debian's binary. Call select_arch first.
# shellcheck disable=SC2034 # read by the scripts that source this one
select_built_qemu() {
	local name

	name=qemu-$(cat "$TOP"/tools/testing/qemu/* | digest)
	cached "$name" build_qemu "$CACHE/$name.partial"
	QEMU[0]=$CACHE/$name/qemu-system-aarch64
}
