# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/onewire/onewire-controller.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: 1-Wire bus controller

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  The master of a 1-Wire bus. Devices are found by searching, and need no nodes.
  An optional child node describes a device, and applies whenever a search finds
  that device. A "onewireN" alias fixes the bus's number.

select: false

properties:
  "#address-cells":
    const: 2

  "#size-cells":
    const: 0

  no-overdrive:
    type: boolean
    description: Start every device at standard speed.

  overdrive-only:
    type: boolean
    description:
      Run every operation at overdrive speed, as the DS28E05 requires. Other
      kinds of chip cannot be used on such a wire.

  search-interval-ms:
    description:
      The pause between two searches for devices, which must be at least 10 ms.
      With 0, the wire is searched only once, at probe.
    default: 10000
    maximum: 3600000

  linux,w1:
    type: boolean
    description: Give the wire to the w1 core, which then finds and drives its devices.

patternProperties:
  "@[0-9a-f]{1,16}$":
    type: object
    additionalProperties: true

    properties:
      reg:
        maxItems: 1
        description:
          The device's ROM as its "rom" file shows it, from the CRC down to the
          family code.

      label:
        description: A name for people, such as the place where the device is.

    required:
      - reg

additionalProperties: true
