# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash

# make_schema DIR: put our bindings in DIR/bindings, beside those of the kernel's
# that they refer to, and compile them into DIR/schema.json. After kernel_source.
make_schema() {
	local bindings=$1/bindings theirs=$KSRC/Documentation/devicetree/bindings

	host_packages dt-schema
	mkdir -p "$bindings"/{nvmem,spi}
	cp -r "$TOP"/Documentation/devicetree/bindings/* "$bindings"
	cp -r "$theirs"/nvmem/{nvmem.yaml,layouts} "$bindings/nvmem"
	cp "$theirs"/spi/{spi-controller.yaml,*peripheral-props.yaml} "$bindings/spi"
	cp "$theirs"/serial/{serial,serial-peripheral-props,rs485}.yaml "$bindings/serial"
	dt-mk-schema -j -o "$1/schema.json" "$bindings"
}
