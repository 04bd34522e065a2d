# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Completion for fewwire. Verbs and options come from its --help, and names from sysfs.

_fewwire_names() {
	local path

	for path; do
		[ ! -e "$path" ] || echo "${path##*/}"
	done
}

_fewwire_buses() {
	local path

	_fewwire_names /sys/bus/{onewire/devices/onewire-,unio/devices/unio-,iebus/devices/iebus}* \
		/sys/bus/platform/drivers/{can-gpio/*/net/*,spi-timed-gpio/*/spi_master/*} \
		/sys/bus/platform/drivers/smbus-gpio/*/i2c-* /sys/class/tty/ttyGPIO*
}

_fewwire_eeproms() {
	local path

	for path in /sys/bus/{unio,onewire,spi,i2c}/devices/*/eeprom; do
		_fewwire_names "${path%/eeprom}"
	done
}

# _fewwire_words COMMAND WORD PREVIOUS: prints the candidates for WORD.
_fewwire_words() {
	local verb=${COMP_WORDS[1]}

	if ((COMP_CWORD == 1)); then
		"$1" --help | sed -n 's/^  \([a-z]\+\)  .*/\1/p'
		echo --help --version
		return
	fi
	if [[ $2 == -* ]]; then
		"$1" "$verb" --help 2>/dev/null | grep -o -e '--[a-z][a-z-]*'
		return
	fi

	case $verb,$3 in
	scope,-t | scope,--trigger) echo rising falling edge error none ;;
	*,-[oc] | *,--output | *,--config) ;;
	enable,enable | disable,disable)
		echo onewire w1 ibutton ds2482
		echo unio spi spi-target microwire smbus i2c can serial
		echo iebus upd72042 smbus-arp smbus-ara
		;;
	eeprom,eeprom) echo read write verify protect ;;
	eeprom,protect) _fewwire_eeproms; echo none quarter half all ;;
	eeprom,read | eeprom,write | eeprom,verify) _fewwire_eeproms ;;
	eeprom,*) [ "${COMP_WORDS[2]}" != protect ] || echo none quarter half all ;;
	status,* | doctor,* | scope,*) _fewwire_buses ;;
	scan,* | watch,*) _fewwire_buses; echo all ;;
	try,try | iebus,iebus | onewire,onewire | unio,unio)
		"$1" "$verb" --help | sed -n "s/^[Usage: ]* fewwire $verb \([a-z0-9]*\).*/\1/p"
		;;
	esac
}

_fewwire() {
	mapfile -t COMPREPLY < <(compgen -W "$(_fewwire_words "$@")" -- "$2")
}

complete -o default -F _fewwire fewwire
