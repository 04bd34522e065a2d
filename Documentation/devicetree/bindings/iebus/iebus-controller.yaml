# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/iebus/iebus-controller.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: IEBus controller

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  The children are other units on the bus, for drivers to bind to. An alias
  "iebusN" gives the adapter its number.

select: false

properties:
  "#address-cells":
    const: 1

  "#size-cells":
    const: 0

  iebus-mode:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The speed that all units on the bus share. Toyota's AVC-LAN uses 1. A machine that
      is too slow for that steps down to 0, unless this property asks for 1.
    enum: [ 0, 1 ]
    default: 1

  clock-frequency:
    description: The crystal that all units share. 6290000 stands for 6291456.
    enum: [ 6000000, 6290000, 6291456 ]
    default: 6291456

  iebus-addresses:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description: The addresses to answer to. Without any, the controller only listens.
    minItems: 1
    maxItems: 8
    items:
      maximum: 0xfff

patternProperties:
  "@[0-9a-f]{1,3}$":
    type: object
    additionalProperties: true

    properties:
      reg:
        items:
          - maximum: 0xfff

    required:
      - compatible
      - reg

additionalProperties: true
