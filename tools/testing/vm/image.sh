# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Builds the project for a guest, and packs its initramfs and device tree.
# Call select_arch and select_kernel before any function of this file.
#
# One more byte in the image shifts the guest's timing, and can change a test's interleaving. The
# image therefore must not depend on the host's date, paths or umask.

# pack DIR: write DIR to standard output as a reproducible cpio archive.
pack() {
	chmod -R go=u-w "$1"
	find "$1" -exec touch -h -d @0 {} +
	(cd "$1" && find . | sort | cpio --quiet -o -H newc -R 0:0 --reproducible)
}

fetch_userspace() {
	local list=$TOP/tools/testing/vm/guest.packages dir packages

	say "fetching Debian's $DEB_ARCH userspace"
	rm -rf ./*
	for dir in bin sbin lib; do
		mkdir -p "root/usr/$dir"
		ln -s "usr/$dir" "root/$dir"
	done
	apt_open "$DEB_ARCH"
	# shellcheck disable=SC2046 # a list of words
	packages=$(apt_closure $(sed -n '/^[a-z0-9]/p' "$list"))
	packages+=" $(sed -n 's/^=//p' "$list")"
	# shellcheck disable=SC2086 # a list of words
	apt_unpack root $packages
	rm -rf root/usr/share/{doc,info,lintian,locale,man} root/usr/lib/*/gconv
	# Of iproute2, only ip is wanted.
	rm -rf root/usr/{include,lib/*/tc} root/usr/bin/{lnstat,nstat,rdma,ss} \
		root/usr/sbin/{arpd,bridge,dcb,devlink,genl,rtacct,rtmon,tc,tipc,vdpa}
	pack root >root.cpio
	rm -rf root
}

# open_build NAME: set BUILD to this checkout's build folder of that name, and lock the folder.
# Kbuild writes beside its sources, so the folder gets a tree of symbolic links to them.
open_build() {
	local id folder file

	id=$(digest <<<"$TOP")-$1
	BUILD=$CACHE/build/$id
	lock "build-$id"
	mkdir -p "$BUILD/src"
	find "$BUILD/src" -xtype l -delete
	# Link only the sources, because the checkout may hold the products of a build for the host.
	find "$TOP"/{Kbuild,options.mk,drivers,include,kunit} -type f ! -name '*.mod.c' \
		\( -name '*.[ch]' -o -name Makefile -o -name Kbuild -o -name '*.mk' \) \
		-printf '%h\n%p\n' | while read -r folder && read -r file; do
		[ ! -L "$BUILD/src${file#"$TOP"}" ] || continue
		mkdir -p "$BUILD/src${folder#"$TOP"}"
		ln -s "$file" "$BUILD/src${folder#"$TOP"}"
	done
}

kbuild() {
	local kunit=n

	! grep -qx CONFIG_KUNIT=y "$KERNEL/build/.config" || kunit=m
	make -C "$KERNEL/build" M="$BUILD/src" ARCH="$KARCH" CROSS_COMPILE="$TRIPLET-" \
		-j"$(nproc)" CONFIG_FEWWIRE_SIM=m CONFIG_FEWWIRE_KUNIT_TEST=$kunit \
		KCPPFLAGS="-ffile-prefix-map=$CACHE/= -ffile-prefix-map=$BUILD/src=." \
		CONFIG_DEBUG_INFO_BTF_MODULES= "$@"
}

# kbuild_outside FOLDER [MAKE ARGUMENT...]: build a third-party driver against our modules.
kbuild_outside() {
	kbuild M="$(realpath "$1")" FEWWIRE="$TOP" \
		KBUILD_EXTRA_SYMBOLS="$BUILD/src/Module.symvers" "${@:2}" modules
}

# stage_kernel_modules DIR NAME...: copy mainline modules and their dependencies to DIR. They are
# decompressed here, because that is slow in the guest.
stage_kernel_modules() {
	local dir=$1 path
	shift

	modprobe -C /dev/null -d "$KERNEL/root" -S "$(<"$KERNEL/release")" \
		--all --show-depends "$@" 2>/dev/null |
		awk '$1 == "insmod" { print $2 }' | sort -u | while read -r path; do
		case $path in
		*.xz) xz -dc "$path" >"$dir/$(basename "$path" .xz)" ;;
		*) cp "$path" "$dir" ;;
		esac
	done || true
}

# build_initramfs FILE: build the modules and programs, and pack them with Debian's userspace.
build_initramfs() (
	local userspace release stage modules ours needs

	host_packages cpio
	userspace=userspace-$DEB_ARCH-$(words "$TOP/tools/testing/vm/guest.packages" | digest)
	cached "$userspace" fetch_userspace

	open_build "${KERNEL##*/}"
	logged "$BUILD/log" kbuild modules
	logged "$BUILD/log" make_programs O="$BUILD/tools" CC="$TRIPLET-gcc" \
		CPPFLAGS="-ffile-prefix-map=$TOP=." guest

	release=$(<"$KERNEL/release")
	stage=$BUILD/stage
	modules=$stage/usr/lib/modules/$release
	rm -rf "$stage"
	mkdir -p "$modules"/{kernel,fewwire} "$stage"/{etc,usr/bin}
	ln -s usr/lib "$stage/lib"
	cp "$TOP/tools/testing/vm/init" "$stage"
	cp -P "$BUILD"/tools/bin/* "$stage/usr/bin"

	mapfile -t ours < <(sed 's/\.k\?o$/.ko/' "$BUILD/src/modules.order")
	(cd "$BUILD/src" && cp "${ours[@]}" "$modules/fewwire")
	"$TRIPLET-strip" --strip-debug "$modules"/fewwire/* "$stage"/usr/bin/*
	# Load the simulator first, so that each driver has probed by the time that modprobe
	# returns. Load the w1 bridge last, because the w1 core searches in the background.
	printf '%s\n' fewwire-sim-cpu fewwire-sim "${ours[@]}" | sed '/kunit\//d; s|.*/||; s/\.ko$//' |
		awk '/-w1$/ { last = $0; next } !seen[$0]++; END { print last }' >"$stage/etc/modules"

	needs=$(modinfo -F depends "$modules"/fewwire/* | tr , ' ')
	# shellcheck disable=SC2046,SC2086 # lists of words
	stage_kernel_modules "$modules/kernel" $(words "$TOP/tools/testing/vm/guest.modules") $needs
	cp "$KERNEL"/modules/modules.{order,builtin,builtin.modinfo} "$modules"
	depmod -b "$stage" "$release"
	rm "$stage/lib"

	{ cat "$CACHE/$userspace/root.cpio"; pack "$stage"; } >"$1"
)

# compile_dts OUTPUT SOURCE [DTC OPTION...]
compile_dts() {
	local output=$1 source=$2 bindings
	shift 2

	host_packages device-tree-compiler
	bindings=$(echo "$KERNEL"/root/usr/src/*-common*/include)
	"$TRIPLET-gcc" -E -nostdinc -undef -x assembler-with-cpp -I "${KSRC:-}/include" \
		-I "$bindings" "$source" | dtc -o "$output" -O dtb "$@"
}

# build_device_tree FILE FRAGMENT...: combine QEMU's tree, the virtual board and the fragments.
build_device_tree() {
	local output=$1
	shift

	host_packages device-tree-compiler
	logged "$output.log" "${QEMU[@]}" -machine dumpdtb="$output"
	{
		dtc -q -I dtb -O dts "$output"
		printf '#include "%s"\n' "$TOP/dts/virt/board.dtsi" "$@"
	} >"$output.dts"
	compile_dts "$output" "$output.dts" -q || die "the device tree does not compile"
}
