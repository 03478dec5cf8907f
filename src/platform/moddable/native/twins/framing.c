// The twins of protocols/line/reception.ts and protocols/modbus/rtu.ts.

#include "checksums.h"
#include "twin.h"

#define MAX_BYTES_BEFORE_ECHO 3
#define NO_ECHO 0
#define HALF_AN_ECHO -1

#define READ_HOLDING 3
#define READ_INPUT 4
#define READ_IDENTIFICATION 43
#define EXCEPTION_FLAG 0x80
#define EXCEPTION_BYTES 5
#define READ_REQUEST_BYTES 8
#define READ_REPLY_OVERHEAD 5
#define WRITE_REPLY_BYTES 8
#define FIRST_OBJECT_AT 8
#define MISSING -1

static int byteAt(Bytes bytes, int at)
{
	return at >= 0 && at < bytes.length ? bytes.at[at] : MISSING;
}

static int matched(Bytes bytes, int at, Bytes pattern)
{
	int length = 0;
	while (length < pattern.length && byteAt(bytes, at + length) == pattern.at[length])
		length++;
	return length;
}

TWIN(matchLength)
{
	twinReturnInteger(call, matched(twinBytes(call, 0), twinInteger(call, 1), twinBytes(call, 2)));
}

static int endOfEcho(Bytes received, Bytes request)
{
	for (int at = 0; at <= MAX_BYTES_BEFORE_ECHO && at < received.length; at++) {
		int length = matched(received, at, request);
		if (length == request.length)
			return at + length;
		if (length > 1 && at + length == received.length)
			return HALF_AN_ECHO;
	}
	return NO_ECHO;
}

TWIN(echoEnd)
{
	twinReturnInteger(call, endOfEcho(twinBytes(call, 0), twinBytes(call, 1)));
}

TWIN(writeReadRequest)
{
	uint8_t *frame = twinWithin(call, twinBytes(call, 0), 0, READ_REQUEST_BYTES);
	int start = twinInteger(call, 3);
	frame[0] = twinInteger(call, 1);
	frame[1] = twinInteger(call, 2);
	frame[2] = start >> 8;
	frame[3] = start;
	frame[4] = 0;
	frame[5] = twinInteger(call, 4);
	unsigned crc = modbusCrc(frame, 6);
	frame[6] = crc;
	frame[7] = crc >> 8;
}

static int lengthOfReply(Bytes request, Bytes received, int at)
{
	int code = byteAt(request, 1);
	if (MISSING == code)
		return 0;
	if (byteAt(received, at + 1) == (code | EXCEPTION_FLAG))
		return EXCEPTION_BYTES;
	if (byteAt(received, at + 1) != code)
		return 0;
	if (READ_HOLDING == code || READ_INPUT == code) {
		int dataBytes = 2 * byteAt(request, 5);
		return byteAt(received, at + 2) == dataBytes ? READ_REPLY_OVERHEAD + dataBytes : 0;
	}
	if (READ_IDENTIFICATION != code)
		return matched(received, at, request) >= 6 ? WRITE_REPLY_BYTES : 0;

	int end = at + FIRST_OBJECT_AT;
	for (int left = byteAt(received, end - 1); left > 0 && end <= received.length; left--)
		end += 2 + (end + 1 < received.length ? received.at[end + 1] : 0);
	return end - at + 2;
}

TWIN(replyLength)
{
	twinReturnInteger(call, lengthOfReply(twinBytes(call, 0), twinBytes(call, 1), twinInteger(call, 2)));
}

static int startOfReply(Bytes request, Bytes received)
{
	for (int at = 0; at < received.length; at++) {
		int length = received.at[at] == byteAt(request, 0) ? lengthOfReply(request, received, at) : 0;
		if (at + length > received.length) {
			if (length > WRITE_REPLY_BYTES)
				break;
		}
		else if (length && 0 == modbusCrc(received.at + at, length))
			return at;
	}
	return -1;
}

TWIN(replyStart)
{
	twinReturnInteger(call, startOfReply(twinBytes(call, 0), twinBytes(call, 1)));
}
