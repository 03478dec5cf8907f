// The twins of util/crc.ts and platform/flash.ts. Half a byte a step keeps the tables within a line or two of the flash cache.

#include "checksums.h"
#include "twin.h"

static const uint16_t MODBUS_TABLE[16] = {
	0x0000, 0xcc01, 0xd801, 0x1400, 0xf001, 0x3c00, 0x2800, 0xe401,
	0xa001, 0x6c00, 0x7800, 0xb401, 0x5000, 0x9c01, 0x8801, 0x4400,
};

static const uint32_t IEEE_TABLE[16] = {
	0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
	0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
};

unsigned modbusCrc(const uint8_t *bytes, int length)
{
	unsigned crc = 0xffff;
	while (length-- > 0) {
		crc ^= *bytes++;
		crc = (crc >> 4) ^ MODBUS_TABLE[crc & 15];
		crc = (crc >> 4) ^ MODBUS_TABLE[crc & 15];
	}
	return crc;
}

// The arguments are bytes, start and end.
static Bytes stretchOf(Call *call)
{
	int start = twinInteger(call, 1), end = twinInteger(call, 2);
	if (end <= start)
		return (Bytes){NULL, 0};
	return (Bytes){twinWithin(call, twinBytes(call, 0), start, end - start), end - start};
}

TWIN(crc16)
{
	Bytes bytes = stretchOf(call);
	twinReturnInteger(call, modbusCrc(bytes.at, bytes.length));
}

TWIN(crc32)
{
	Bytes bytes = twinBytes(call, 0);
	uint32_t crc = ~(uint32_t)twinInteger(call, 1);
	for (int at = 0; at < bytes.length; at++) {
		crc ^= bytes.at[at];
		crc = (crc >> 4) ^ IEEE_TABLE[crc & 15];
		crc = (crc >> 4) ^ IEEE_TABLE[crc & 15];
	}
	twinReturnNumber(call, ~crc);
}

TWIN(byteSum)
{
	Bytes bytes = stretchOf(call);
	uint8_t sum = 0;
	for (int at = 0; at < bytes.length; at++)
		sum += bytes.at[at];
	twinReturnInteger(call, sum);
}

TWIN(isErased)
{
	Bytes bytes = twinBytes(call, 0);
	int at = 0;
	while (at < bytes.length && 0xff == bytes.at[at])
		at++;
	twinReturnBoolean(call, at == bytes.length);
}
