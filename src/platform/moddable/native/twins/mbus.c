// The twins of protocols/mbus.

#include <math.h>
#include "twin.h"

#define LONG_START 0x68
#define STOP 0x16
#define LONG_OVERHEAD 6
#define CONTROL_AT 4
#define CI_AT 6
#define MAX_SAFE_INTEGER 9007199254740991.0

enum { NO_COUNT, SIGNED, UNSIGNED, DECIMAL, REAL };

static bool isLongFrame(const uint8_t *frame, int room)
{
	int length = room > LONG_OVERHEAD ? frame[1] : 0, end = length + LONG_OVERHEAD;
	if (length < 3 || end > room || frame[0] != LONG_START || frame[2] != length || frame[3] != LONG_START)
		return false;
	uint8_t sum = 0;
	for (int at = CONTROL_AT; at < end - 2; at++)
		sum += frame[at];
	return frame[end - 2] == sum && frame[end - 1] == STOP;
}

TWIN(longFrameStart)
{
	int at = twinInteger(call, 1);
	Bytes bytes = twinBytes(call, 0);
	if (at < 0)
		twinRefuse(call);
	while (at < bytes.length && !isLongFrame(bytes.at + at, bytes.length - at))
		at++;
	twinReturnInteger(call, at < bytes.length ? at : -1);
}

TWIN(hasShape)
{
	Bytes frame = twinBytes(call, 0), shape = twinBytes(call, 1);
	bool isSame = true;
	for (int at = 0; isSame && at + 1 < shape.length; at += 2) {
		int place = CI_AT + shape.at[at];
		isSame = place < frame.length && frame.at[place] == shape.at[at + 1];
	}
	twinReturnBoolean(call, isSame);
}

// Both work in whole numbers, since the ESP32 has no hardware for doubles. Nine bytes of BCD fit 64 bits.
static double decimalOf(const uint8_t *data, int length)
{
	bool isNegative = data[length - 1] >= 0xf0;
	int64_t value = 0;
	for (int at = length - 1; at >= 0; at--) {
		int high = isNegative && at == length - 1 ? 0 : data[at] >> 4, low = data[at] & 15;
		if (high > 9 || low > 9)
			return NAN;
		value = value * 100 + high * 10 + low;
	}
	return isNegative ? -value : value;
}

static double integerOf(const uint8_t *data, int length, bool isSigned)
{
	bool isNegative = isSigned && data[length - 1] >= 0x80;
	uint64_t bits = isNegative ? UINT64_MAX : 0;
	for (int at = length - 1; at >= 0; at--)
		bits = bits << 8 | data[at];
	if (!isNegative)
		return bits;
	return -bits == (uint64_t)1 << (8 * length - 1) ? NAN : -(double)-bits;
}

// The arguments are the frame, the start, the length and the format.
TWIN(readCount)
{
	int length = twinInteger(call, 2), format = twinInteger(call, 3);
	double count = NAN;
	if (format != NO_COUNT) {
		if (length < 1 || length > (format == DECIMAL ? 9 : 8) || (format == REAL && length != 4))
			twinRefuse(call);
		const uint8_t *data = twinWithin(call, twinBytes(call, 0), twinInteger(call, 1), length);
		if (format == REAL) {
			float real;
			memcpy(&real, data, 4);
			count = !isfinite(real) ? NAN : real == 0 ? 0 : real;
		} else {
			count = format == DECIMAL ? decimalOf(data, length) : integerOf(data, length, format == SIGNED);
			if (fabs(count) > MAX_SAFE_INTEGER)
				count = NAN;
		}
	}
	twinReturnNumber(call, count);
}
