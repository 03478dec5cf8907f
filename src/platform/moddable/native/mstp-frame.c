#include "mstp-frame.h"

#include <string.h>

#define LENGTH_AT 5
#define DATA_CRC_BYTES 2
// Newer devices send each other longer frames. A length beyond theirs is noise, and must not deafen us.
#define MAX_EXTENDED_FRAME_BYTES 2053
// What each CRC comes to over its bytes and itself.
#define HEADER_RESIDUE 0x55
#define DATA_RESIDUE 0xf0b8

static unsigned crcOf(const uint8_t *bytes, size_t length, unsigned crc, unsigned polynomial)
{
	while (length--) {
		crc ^= *bytes++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 1 ? crc >> 1 ^ polynomial : crc >> 1;
	}
	return crc;
}

static unsigned headerCrc(const MstpFrame *frame, size_t end)
{
	return crcOf(frame->bytes + MSTP_TYPE_AT, end - MSTP_TYPE_AT, 0xff, 0x81);
}

static unsigned dataCrc(const MstpFrame *frame, size_t end)
{
	return crcOf(frame->bytes + MSTP_HEADER_BYTES, end - MSTP_HEADER_BYTES, 0xffff, 0x8408);
}

static size_t frameBytes(size_t dataBytes)
{
	return MSTP_HEADER_BYTES + (dataBytes ? dataBytes + DATA_CRC_BYTES : 0);
}

size_t mstpDataLength(const MstpFrame *frame)
{
	return frame->bytes[LENGTH_AT] << 8 | frame->bytes[LENGTH_AT + 1];
}

void mstpBuildFrame(MstpFrame *frame, uint8_t type, uint8_t destination, uint8_t source, const uint8_t *data, size_t length)
{
	const uint8_t header[] = {0x55, 0xff, type, destination, source, length >> 8, length};
	memcpy(frame->bytes, header, sizeof(header));
	frame->bytes[sizeof(header)] = ~headerCrc(frame, sizeof(header));
	frame->length = frameBytes(length);
	if (!length)
		return;
	memcpy(frame->bytes + MSTP_HEADER_BYTES, data, length);
	unsigned crc = ~dataCrc(frame, MSTP_HEADER_BYTES + length);
	frame->bytes[MSTP_HEADER_BYTES + length] = crc;
	frame->bytes[MSTP_HEADER_BYTES + length + 1] = crc >> 8;
}

static MstpFrameEnd endFrame(MstpReceiver *receiver, MstpFrameEnd how)
{
	receiver->filled = 0;
	return how;
}

MstpFrameEnd mstpTakeByte(MstpReceiver *receiver, uint8_t byte)
{
	MstpFrame *frame = &receiver->frame;
	if (receiver->filled < MSTP_TYPE_AT) {
		receiver->filled = 0x55 == byte ? 1 : 1 == receiver->filled && 0xff == byte ? 2 : 0;
		if (receiver->filled)
			frame->bytes[receiver->filled - 1] = byte;
		return MSTP_NO_END;
	}
	if (receiver->filled < MSTP_MAX_FRAME_BYTES)
		frame->bytes[receiver->filled] = byte;
	if (++receiver->filled < MSTP_HEADER_BYTES)
		return MSTP_NO_END;
	if (MSTP_HEADER_BYTES == receiver->filled) {
		size_t length = frameBytes(mstpDataLength(frame));
		if (HEADER_RESIDUE != headerCrc(frame, MSTP_HEADER_BYTES) || length > MAX_EXTENDED_FRAME_BYTES)
			return endFrame(receiver, MSTP_INVALID);
		frame->length = length;
	}
	if (receiver->filled < frame->length)
		return MSTP_NO_END;
	if (frame->length > MSTP_MAX_FRAME_BYTES)
		return endFrame(receiver, MSTP_SKIPPED);
	bool isSound = MSTP_HEADER_BYTES == frame->length || DATA_RESIDUE == dataCrc(frame, frame->length);
	return endFrame(receiver, isSound ? MSTP_VALID : MSTP_INVALID);
}
