// The twin of meters/shared/register-formats.ts.

#include "decimals.h"
#include "readings.h"
#include <math.h>

enum { U16, I32, U64, FLOAT, KILO_FLOAT, U16_HUNDREDTHS, I16_HUNDREDTHS, U24_DECIMAL, I24_DECIMAL, SIGNED_FRACTION };

#define OWN_DECODER -1

static uint32_t bigEndian(Call *call, Bytes view, int at, int length)
{
	const uint8_t *bytes = twinWithin(call, view, at, length);
	uint32_t value = 0;
	while (length-- > 0)
		value = value << 8 | *bytes++;
	return value;
}

static double registerValue(Call *call, Bytes view, int at, int format)
{
	bool isOneRegister = U16 == format || U16_HUNDREDTHS == format || I16_HUNDREDTHS == format;
	union {
		uint32_t bits;
		float single;
	} word = {bigEndian(call, view, at, isOneRegister ? 2 : 4)};
	switch (format) {
	case U16:
		return word.bits;
	case I32:
		return (int32_t)word.bits;
	case U64:
		return word.bits < 1 << 21 ? word.bits * 0x1p32 + bigEndian(call, view, at + 4, 4) : NAN;
	case FLOAT:
		return word.single;
	case KILO_FLOAT:
		return 1000 * tidied(call, word.single);
	case U16_HUNDREDTHS:
		return word.bits / 100.0;
	case I16_HUNDREDTHS:
		return (int16_t)word.bits / 100.0;
	case U24_DECIMAL:
		return timesPowerOfTen(word.bits & 0xffffff, (int8_t)(word.bits >> 24));
	case I24_DECIMAL:
		return timesPowerOfTen((int32_t)(word.bits << 8) >> 8, (int8_t)(word.bits >> 24));
	case SIGNED_FRACTION:
		return (word.bits >> 24 ? -1.0 : 1.0) * (word.bits & 0xffff) / 10000;
	}
	twinRefuse(call);
}

TWIN(decodeSteps)
{
	Bytes view = twinBytes(call, 2);
	int address = twinInteger(call, 3), index = twinInteger(call, 5), end = twinInteger(call, 6);
	for (int32_t step; index < end && OWN_DECODER != (step = twinIntegerItem(call, 4, index)); index++) {
		double value = registerValue(call, view, 2 * ((step & 0xffff) - address), step >> 27);
		setReadingValue(call, (step >> 26) & 1 ? SLOW : LIVE, (step >> 16) & 0x3ff, value);
	}
	twinReturnInteger(call, index);
}
