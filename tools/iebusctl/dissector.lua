-- SPDX-License-Identifier: GPL-2.0-only
-- Wireshark's dissector for the pcap files of iebusctl(8): IEBus, and AVC-LAN within it.
-- Keep the wording in step with "iebusctl dump --decode" (decode.c).

-- The build puts the tables of avclan-names.c here.

local LAYOUT_VERSION = 1
local PACKET_HEADER_LEN = 20
local BROADCAST, MONITORED, AFTER_LOSS, ACK_SLAVE = 0x0001, 0x0004, 0x0020, 0x0100
local NO_ADDRESS = 0xffff
local WRITE_DATA = 0xf
-- As in the kernel, a message is abandoned if its next frame does not come within this time.
local RESUME_SECONDS = 0.5

local AVCLAN_HEADER_LEN = 3
local POSITION_LEN = 8
local NO_DISC = 0xff
local TIME_NEGATIVE = 0x40

local CONTROLS = {
	[0x0] = "read status",
	[0x3] = "read data and lock",
	[0x4] = "read lock address, low 8 bits",
	[0x5] = "read lock address, high 4 bits",
	[0x6] = "read status and unlock",
	[0x7] = "read data",
	[0xa] = "write command and lock",
	[0xb] = "write data and lock",
	[0xe] = "write command",
	[0xf] = "write data",
}

local function column(rows, index)
	local values = {}

	for _, row in ipairs(rows) do
		values[row[1]] = row[index]
	end

	return values
end

local unit_names = column(avclan_units, 2)
local device_names = column(avclan_devices, 2)
local device_kinds = column(avclan_devices, 3)

-- Lua 5.2 has no bitwise operators.
local function has_flag(flags, flag)
	return flags % (2 * flag) >= flag
end

local avclan = Proto("avclan", "Toyota AVC-LAN")
local avclan_fields = {
	from = ProtoField.uint8("avclan.from", "From device", base.HEX, device_names),
	to = ProtoField.uint8("avclan.to", "To device", base.HEX, device_names),
	code = ProtoField.uint8("avclan.code", "Code", base.HEX),
	message = ProtoField.string("avclan.message", "Message"),
	parameters = ProtoField.bytes("avclan.parameters", "Parameters"),
	device = ProtoField.uint8("avclan.device", "Device", base.HEX, device_names),
	disc = ProtoField.uint8("avclan.disc", "Disc"),
	track = ProtoField.uint8("avclan.track", "Track"),
	seconds = ProtoField.int16("avclan.seconds", "Seconds into the track"),
}
local unknown_message = ProtoExpert.new("avclan.unknown", "Unknown message",
	expert.group.UNDECODED, expert.severity.NOTE)
avclan.fields = avclan_fields
avclan.experts = { unknown_message }

local function device_name(id)
	return device_names[id] or string.format("unknown device %02x", id)
end

local function is_of_kind(id, kind)
	return kind == "ANY" or device_kinds[id] == kind
end

-- Returns the message's name and the format of its parameters, or nil if it is unknown.
local function find_message(from, to, code)
	for _, row in ipairs(avclan_messages) do
		if row[1] == code and is_of_kind(from, row[3]) and is_of_kind(to, row[4]) then
			return row[2], row[5]
		end
	end
end

-- Returns nil unless the byte is in BCD.
local function from_bcd(byte)
	local tens, ones = byte:bitfield(0, 4), byte:bitfield(4, 4)

	return tens <= 9 and ones <= 9 and 10 * tens + ones or nil
end

-- The add_*() functions add fields to the tree, and return text for the Info column.
local function add_position(tree, bytes)
	local disc, track = bytes:range(2, 1):uint(), from_bcd(bytes:range(3, 1))
	local minutes, seconds = from_bcd(bytes:range(4, 1)), from_bcd(bytes:range(5, 1))
	local negative = has_flag(bytes:range(7, 1):uint(), TIME_NEGATIVE)
	local words = { disc = "unknown", track = "unknown", time = "unknown" }

	if disc ~= NO_DISC then
		tree:add(avclan_fields.disc, bytes:range(2, 1))
		words.disc = disc
	end
	if track then
		tree:add(avclan_fields.track, bytes:range(3, 1), track)
		words.track = track
	end
	if minutes and seconds then
		tree:add(avclan_fields.seconds, bytes:range(4, 2),
			(negative and -1 or 1) * (60 * minutes + seconds))
		words.time = string.format("%s%d:%02d", negative and "-" or "", minutes, seconds)
	end

	return string.format(", disc %s, track %s, time %s", words.disc, words.track, words.time)
end

local function add_devices(tree, bytes, count)
	local words = ""

	for i = 0, count - 1 do
		tree:add(avclan_fields.device, bytes:range(i, 1))
		words = words .. ", " .. device_name(bytes:range(i, 1):uint())
	end

	return words
end

local function add_parameters(tree, message, parameters)
	local len = message:len() - AVCLAN_HEADER_LEN
	local bytes = len > 0 and message:range(AVCLAN_HEADER_LEN, len)

	if bytes then
		tree:add(avclan_fields.parameters, bytes)
	end

	if parameters == "DEVICES" then
		return add_devices(tree, bytes, len)
	elseif parameters == "DEVICE" and bytes then
		return add_devices(tree, bytes, 1)
	elseif parameters == "POSITION" and len >= POSITION_LEN then
		return add_position(tree, bytes)
	end

	return parameters == "RAW" and "" or ", too short"
end

local function add_avclan(root, pinfo, message)
	local from, to, code = message:range(0, 1), message:range(1, 1), message:range(2, 1)
	local name, parameters = find_message(from:uint(), to:uint(), code:uint())
	local tree = root:add(avclan, message)

	pinfo.cols.protocol = "AVC-LAN"
	tree:add(avclan_fields.from, from)
	tree:add(avclan_fields.to, to)
	tree:add(avclan_fields.code, code)
	if name then
		tree:add(avclan_fields.message, code, name)
	else
		tree:add_proto_expert_info(unknown_message)
		name, parameters = string.format("unknown message %02x", code:uint()), "RAW"
	end

	return string.format("%s > %s: %s%s", device_name(from:uint()), device_name(to:uint()),
		name, add_parameters(tree, message, parameters))
end

local function flag_field(name, label, mask)
	return ProtoField.bool("iebus." .. name, label, 16, nil, mask)
end

local iebus = Proto("iebus", "IEBus")
local iebus_fields = {
	version = ProtoField.uint8("iebus.version", "Layout version"),
	flags = ProtoField.uint16("iebus.flags", "Flags", base.HEX),
	broadcast = flag_field("broadcast", "Broadcast", BROADCAST),
	monitored = flag_field("monitored", "Monitored frame", MONITORED),
	joined = flag_field("joined", "Came in several frames", 0x0010),
	after_loss = flag_field("after_loss", "After a lost or damaged frame", AFTER_LOSS),
	ack_slave = flag_field("ack_slave", "Slave address acknowledged", ACK_SLAVE),
	ack_control = flag_field("ack_control", "Control code acknowledged", 0x0200),
	ack_length = flag_field("ack_length", "Length acknowledged", 0x0400),
	own = flag_field("own", "This adapter was the master", 0x0800),
	master = ProtoField.uint16("iebus.master", "Master", base.HEX, unit_names),
	slave = ProtoField.uint16("iebus.slave", "Slave", base.HEX, unit_names),
	control = ProtoField.uint8("iebus.control", "Control code", base.HEX, CONTROLS),
	fields = ProtoField.uint8("iebus.fields", "Data fields, with refused ones"),
	length = ProtoField.uint16("iebus.length", "Announced length"),
	acks = ProtoField.uint32("iebus.acks", "Acknowledged data fields", base.HEX),
	dropped = ProtoField.uint32("iebus.dropped", "Records dropped before this one"),
	data = ProtoField.bytes("iebus.data", "Data"),
}
local loss = ProtoExpert.new("iebus.loss", "Frames are missing before this one",
	expert.group.SEQUENCE, expert.severity.WARN)
iebus.fields = iebus_fields
iebus.experts = { loss }

-- Messages whose last frame has not been seen yet, indexed by addresses and control code.
local partial_msgs
-- The total length of the message that each packet belongs to, indexed by packet number.
local totals

function iebus.init()
	partial_msgs, totals = {}, {}
end

-- Returns the total length of the message that a frame belongs to. A frame continues a partial
-- message if it announces exactly the bytes that are still missing.
local function track_message(tvb, pinfo, len)
	local announced = tvb(10, 2):uint()

	if announced > 0 and not pinfo.visited then
		local header = tvb(4, 5):bytes():tohex() .. tvb(2, 2):uint() % 2
		local before, total = partial_msgs[header], announced

		if before and before.missing == announced and
		   pinfo.abs_ts - before.time < RESUME_SECONDS then
			total = before.total
		end
		partial_msgs[header] = {
			missing = announced - len, total = total, time = pinfo.abs_ts
		}
		totals[pinfo.number] = total
	end

	return totals[pinfo.number] or len
end

local function add_address(tree, field, bytes)
	local address = bytes:uint()

	if address == NO_ADDRESS then
		return "unknown unit"
	end
	tree:add(field, bytes)

	return unit_names[address] or string.format("unknown unit %03x", address)
end

local function address_column(bytes)
	return bytes:uint() == NO_ADDRESS and "xxx" or string.format("%03x", bytes:uint())
end

local function add_header(tree, tvb)
	local flags = tvb(2, 2):uint()
	local monitored = has_flag(flags, MONITORED)

	tree:add(iebus_fields.version, tvb(0, 1))
	local flag_tree = tree:add(iebus_fields.flags, tvb(2, 2))
	for _, name in ipairs({ "broadcast", "monitored", "joined", "after_loss" }) do
		flag_tree:add(iebus_fields[name], tvb(2, 2))
	end

	local master = add_address(tree, iebus_fields.master, tvb(4, 2))
	local slave = add_address(tree, iebus_fields.slave, tvb(6, 2))

	-- A unicast frame ends after the slave address if that is not acknowledged.
	if not monitored or has_flag(flags, BROADCAST) or has_flag(flags, ACK_SLAVE) then
		tree:add(iebus_fields.control, tvb(8, 1))
	end
	if monitored then
		for _, name in ipairs({ "ack_slave", "ack_control", "ack_length", "own" }) do
			flag_tree:add(iebus_fields[name], tvb(2, 2))
		end
	end
	if tvb(10, 2):uint() > 0 then
		tree:add(iebus_fields.fields, tvb(9, 1))
		tree:add(iebus_fields.length, tvb(10, 2))
		tree:add(iebus_fields.acks, tvb(12, 4))
	end
	tree:add(iebus_fields.dropped, tvb(16, 4))
	if has_flag(flags, AFTER_LOSS) or tvb(16, 4):uint() > 0 then
		tree:add_proto_expert_info(loss)
	end

	return master .. " > " .. slave
end

local function add_data(root, tree, tvb, pinfo)
	local offset = tvb(1, 1):uint()
	local len = tvb:len() - offset
	local total = track_message(tvb, pinfo, tvb:reported_len() - offset)

	if len == 0 then
		return "no data"
	end

	local data = tvb(offset, len)
	local first = data:range(0, 1):uint()
	-- A unicast has one more byte before the header. Only 00 and ff have been seen there.
	local start = has_flag(tvb(2, 2):uint(), BROADCAST) and 0 or 1

	tree:add(iebus_fields.data, data)
	if len < total then
		return "part of a message"
	elseif tvb(8, 1):uint() ~= WRITE_DATA or len < start + AVCLAN_HEADER_LEN or
	       (start == 1 and first ~= 0x00 and first ~= 0xff) then
		return "unknown format"
	end

	return add_avclan(root, pinfo, data:range(start, len - start))
end

local link_types = DissectorTable.get("wtap_encap")
-- USER0 is shared by all private formats, so pass other packets to its previous dissector.
local other_dissector = link_types:get_dissector(wtap_encaps.USER0)

local function has_our_layout(tvb)
	return tvb:len() >= PACKET_HEADER_LEN and tvb(0, 1):uint() == LAYOUT_VERSION and
		tvb(1, 1):uint() >= PACKET_HEADER_LEN and tvb(1, 1):uint() <= tvb:len()
end

function iebus.dissector(tvb, pinfo, root)
	if not has_our_layout(tvb) then
		return other_dissector:call(tvb, pinfo, root)
	end

	local tree = root:add(iebus, tvb())

	pinfo.cols.protocol = "IEBus"
	pinfo.cols.src = address_column(tvb(4, 2))
	pinfo.cols.dst = address_column(tvb(6, 2))
	pinfo.cols.info = add_header(tree, tvb) .. ": " .. add_data(root, tree, tvb, pinfo)

	return tvb:len()
end

link_types:add(wtap_encaps.USER0, iebus)
