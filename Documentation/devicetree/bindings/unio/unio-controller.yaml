# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/unio/unio-controller.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: UNI/O bus controller

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  The master of a UNI/O bus, with a child node for each device. If no child is
  enabled, the bus is polled for devices. A "unioN" alias fixes the bus's number.

select: false

properties:
  $nodename:
    pattern: "^unio(@.*|-[a-z0-9]+)?$"

  "#address-cells":
    const: 1

  "#size-cells":
    const: 0

  clock-frequency:
    description:
      The bit rate. The default is the highest at which the controller works.
    minimum: 10000
    maximum: 100000

patternProperties:
  "@[0-9a-f]+$":
    type: object
    additionalProperties: true

    properties:
      reg:
        description:
          The device's address as it goes on the wire. A 12-bit address has the
          prefix 0xf, so 0xa5c is written as 0xfa5c.
        oneOf:
          - items:
              - items:
                  - minimum: 0x10
                    maximum: 0xef
          - items:
              - items:
                  - minimum: 0xf100
                    maximum: 0xfeff

      unio-hold:
        type: boolean
        description:
          The device implements Hold, which lets the master pause a command
          between two bytes.

    required:
      - compatible
      - reg

additionalProperties: true
