# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/iebus/iebus-controller.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: IEBus controller

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  Child nodes describe other units on the bus, for device drivers to bind to.
  An alias "iebusN" sets the controller's number.

select: false

properties:
  "#address-cells":
    const: 1

  "#size-cells":
    const: 0

  iebus-mode:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The communication mode, which sets the speed and must be the same for all units.
      Toyota's AVC-LAN uses 1. Without this property, a machine that is too slow for
      mode 1 falls back to mode 0.
    enum: [ 0, 1 ]
    default: 1

  clock-frequency:
    description: The crystal frequency of all units on the bus. 6290000 means 6291456.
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
