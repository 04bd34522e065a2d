# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Installs a clean Debian with the stock kernel on a disk image. Call select_kernel first.

TEST=$TOP/tools/testing/install

# boot DIR STEP [QEMU OPTION...]: run the script STEP on DIR/disk, with DIR/mnt at /mnt.
boot() {
	local dir=$1 step=$2 disk=${1//,/,,}/disk mnt=${1//,/,,}/mnt
	shift 2

	cp "$TEST/init" "$dir/mnt"
	cp "$TEST/$step" "$dir/mnt/step"
	rm -f "$dir/mnt/status"
	logged "$dir/$step.log" "${QEMU[@]}" -no-reboot -m 2G -serial stdio \
		-kernel "$KERNEL/image" -initrd "$dir/initramfs" \
		-append 'console=ttyAMA0 loglevel=5 panic=-1 panic_on_warn=1 cryptomgr.notests' \
		-drive "if=none,id=disk,format=raw,cache=unsafe,file=$disk" \
		-device virtio-blk-device,drive=disk \
		-fsdev "local,id=mnt,path=$mnt,security_model=none" \
		-device virtio-9p-device,fsdev=mnt,mount_tag=mnt "$@"
	if ! grep -qsx 0 "$dir/mnt/status"; then
		tail -n 40 "$dir/$step.log" >&2
		die "$step failed in the guest; its whole output is in $dir/$step.log"
	fi
}

# fetch_debs DIR PACKAGE...: download packages and repack them uncompressed, because decompression
# is slow in the guest.
fetch_debs() (
	local deb

	mkdir -p "$1"
	cd "$1" || exit
	shift
	logged ../download.log apt-get "${APT[@]}" download "$@"
	for deb in *.deb; do
		dpkg-deb --ctrl-tarfile "$deb" >control.tar
		dpkg-deb --fsys-tarfile "$deb" >data.tar
		echo 2.0 >debian-binary
		rm "$deb"
		ar rcS "$deb" debian-binary control.tar data.tar
	done
	rm control.tar data.tar debian-binary
)

fetch_debian() {
	local release essential others deb dir

	release=$(<"$KERNEL/release")
	apt_open "$DEB_ARCH"
	[ -n "$(apt-cache "${APT[@]}" show "linux-headers-$release" 2>/dev/null)" ] ||
		die "Linux $release has left the archive; delete $KERNEL to move on"
	essential=$(apt_closure '?essential' mawk usr-is-merged)
	# shellcheck disable=SC2046 # a list of words
	others=$(apt_closure '?essential' $(words "$TEST/guest.packages") "linux-headers-$release" |
		grep -vxF "$essential")
	# shellcheck disable=SC2086 # lists of words
	fetch_debs mnt/essential $essential && fetch_debs mnt/others $others

	for dir in bin sbin lib; do
		mkdir -p "root/usr/$dir"
		ln -s "usr/$dir" "root/$dir"
	done
	mkdir root/mnt
	for deb in mnt/essential/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x -C root --keep-directory-symlink
	done

	apt_unpack early busybox-static
	install "$TEST/initramfs" early/init
	dir=early/lib/modules/$release
	mkdir -p "$dir"
	stage_kernel_modules "$dir" virtio_mmio virtio_blk ext4 9pnet_virtio 9p
	cp "$KERNEL"/modules/modules.{order,builtin,builtin.modinfo} "$dir"
	depmod -b early "$release"
	pack early >initramfs
}

install_debian() {
	say "installing Debian in a guest: about ten minutes, once"
	rm -rf ./*
	(fetch_debian)
	logged log fakeroot mke2fs -t ext4 -O ^has_journal -d root disk 3G
	boot "$PWD" bootstrap.sh
	rm -rf root early mnt
}

# select_debian: set DEBIAN to the cache folder that holds the disk and the initramfs.
select_debian() {
	host_packages qemu-system-arm binutils cpio e2fsprogs fakeroot
	DEBIAN=$CACHE/debian-$(cat "$KERNEL/release" "$TEST"/{guest.packages,initramfs,bootstrap.sh} |
		grep -v '^#' | digest)
	cached "${DEBIAN##*/}" install_debian
}
