# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/i2c/smbus-arp.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SMBus address resolution

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  This node makes the host find the devices that answer at the SMBus Device
  Default Address, and assign their addresses. Each child node describes the
  devices that have certain Unique Device Identifiers (UDIDs). It is like an
  ordinary I2C device node, with a udid in place of the reg. The first child
  that fits a device is used.

properties:
  compatible:
    const: smbus-arp

  reg:
    items:
      - const: 0x61

  arp-mode:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      Whether the host assigns addresses, only lists those that another master
      has assigned, or sends no ARP command at all.
    enum: [resolve, enumerate, idle]
    default: resolve

  fixed-addresses:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description:
      Addresses that are reserved for fixed devices. No other device may be
      assigned one, or keep one. Each is sent a directed Get UDID. Devices that
      have their own node on the bus need not be listed.
    minItems: 1
    maxItems: 128
    items:
      maximum: 0x7f

  pec-addresses:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description: Addresses of devices that support packet error checking, but have no UDID.
    minItems: 1
    maxItems: 128
    items:
      maximum: 0x7f

  pec-required-addresses:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description: Addresses that must never be accessed without packet error checking.
    minItems: 1
    maxItems: 128
    items:
      maximum: 0x7f

  scan-interval-ms:
    description:
      The time between checks for devices that have appeared or gone, at least
      100. The default, 0, means no checks.
    maximum: 3600000

  no-listen:
    type: boolean
    description: The host does not become a target to receive Notify ARP Master.

  snoop:
    type: boolean
    description: An enumerator becomes a target at 0x61, to see other masters' commands.

  no-probe:
    type: boolean
    description:
      An address is assigned without a check that no chip answers there.

additionalProperties:
  type: object
  additionalProperties: true

  properties:
    udid:
      $ref: /schemas/types.yaml#/definitions/uint8-array
      description: The UDID in wire order, with the capabilities byte first.
      minItems: 16
      maxItems: 16

    udid-mask:
      $ref: /schemas/types.yaml#/definitions/uint8-array
      description: The bits of udid to compare; by default all.
      minItems: 16
      maxItems: 16

    reg: false

  required:
    - compatible
    - udid

required:
  - compatible
  - reg

examples:
  - |
    i2c {
        #address-cells = <1>;
        #size-cells = <0>;

        arp@61 {
            compatible = "smbus-arp";
            reg = <0x61>;
            fixed-addresses = <0x2a 0x69>;
            scan-interval-ms = <10000>;

            eeprom {
                compatible = "atmel,24c02";
                udid = [00 00 feed 2402 0000 0000 0000 00000000];
                udid-mask = [00 00 ffff ffff 0000 0000 0000 00000000];
                pagesize = <8>;
            };
        };
    };
