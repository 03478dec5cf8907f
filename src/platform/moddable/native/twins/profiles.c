// The twin of meters/profile/decode.ts. The layout of a row is that of meters/profile/rows.ts.

#include "decimals.h"
#include "readings.h"
#include <math.h>

enum { ADDRESS_AT = 1, TYPE_AT = 3, ID_AT, FLAGS_AT, MARK_AT, SCALE_AT, ROW_BYTES = 15 };
enum { LOW_FIRST = 1, IS_SLOW = 2, CONTINUES = 8, IS_CONTINUED = 0x10, HOLDS_NEXT = 0x20, KEEPS_EXTREMES = 0x40 };
enum { BY_CURRENT = 1, BY_VOLTAGE = 2, IS_EXACT = 4, IS_WHOLE = 8, NEVER_NEGATIVE = 0x10 };
enum { VALUES, TIERS, VIEW, ROWS, LEADERS, BOUNDS, RULES, CURRENT, VOLTAGE };

// By the index in NUMBER_TYPES.
static const char FORMS[] = "uiuifuifuissss";
static const uint8_t REGISTERS[] = {1, 1, 2, 2, 2, 4, 4, 4, 3, 3, 1, 2, 3, 4};
#define F32 4

static uint64_t wordsAt(const uint8_t *bytes, int registers, bool isLowFirst)
{
	uint64_t bits = 0;
	for (int index = 0; index < registers; index++) {
		const uint8_t *word = bytes + 2 * (isLowFirst ? registers - 1 - index : index);
		bits = bits << 16 | word[0] << 8 | word[1];
	}
	return bits;
}

static double floatOf(uint64_t bits, int registers)
{
	union {
		uint32_t bits;
		float value;
	} single = {(uint32_t)bits};
	union {
		uint64_t bits;
		double value;
	} wide = {bits};
	return 2 == registers ? single.value : wide.value;
}

// NaN for the type's extremes, unless they are kept, and for what a double cannot hold exactly.
static double wholeNumberOf(uint64_t bits, int registers, char form, bool keepsExtremes)
{
	uint64_t all = UINT64_MAX >> (64 - 16 * registers), highest = 'u' == form ? all : all >> 1;
	bool isNegative = bits > highest;
	uint64_t size = !isNegative ? bits : 's' == form ? bits & highest : all - bits + 1;
	bool isExtreme = size == highest + (isNegative && 'i' == form);
	if (size >> 53 || (isExtreme && !keepsExtremes))
		return NAN;
	return isNegative ? 0 - (double)size : (double)size;
}

// As Math.round.
static double nearestWhole(double value)
{
	double below = floor(value);
	return value - below >= 0.5 ? below + 1 : below;
}

static double settled(int rules, double value)
{
	if (!(rules & IS_EXACT))
		return value;
	if (value < 0 && rules & NEVER_NEGATIVE)
		return NAN;
	return rules & IS_WHOLE ? nearestWhole(value) : nearestWhole(1e6 * value) / 1e6;
}

static void decodeRow(Call *call, const uint8_t *row, int start)
{
	int type = row[TYPE_AT], id = row[ID_AT], flags = row[FLAGS_AT], mark = row[MARK_AT];
	if (type >= (int)sizeof(REGISTERS))
		twinRefuse(call);
	int rules = twinIntegerItem(call, RULES, id), registers = REGISTERS[type];
	int place = 2 * ((int)wordsAt(row + ADDRESS_AT, 1, false) - start);
	uint64_t bits = wordsAt(twinWithin(call, twinBytes(call, VIEW), place, 2 * registers), registers, flags & LOW_FIRST);
	double value = 'f' == FORMS[type] ? floatOf(bits, registers) : wholeNumberOf(bits, registers, FORMS[type], flags & KEEPS_EXTREMES);
	if (mark && value >= twinNumberItem(call, BOUNDS, 2 * mark - 2) && value <= twinNumberItem(call, BOUNDS, 2 * mark - 1))
		value = NAN;
	double ratio = (rules & BY_CURRENT ? twinNumber(call, CURRENT) : 1) * (rules & BY_VOLTAGE ? twinNumber(call, VOLTAGE) : 1);
	double scale = floatOf(wordsAt(row + SCALE_AT, 4, false), 4) * ratio;
	if (F32 == type && (1 != scale || rules & IS_EXACT))
		value = tidied(call, value);
	value *= scale;
	if (flags & CONTINUES)
		value += twinFloat64At(call, twinBytes(call, VALUES), id);
	setReadingValue(call, flags & IS_SLOW ? SLOW : LIVE, id, flags & IS_CONTINUED ? value : settled(rules, value));
}

TWIN(decodeLeaders)
{
	int start = 0;
	// The arguments' memory may move while a float is tidied, so each row is copied, and they are asked for anew.
	for (int turn = 0, leader; (leader = twinText(call, LEADERS)[turn]); turn++) {
		uint8_t row[ROW_BYTES];
		int at = ROW_BYTES * (leader - 1);
		do {
			memcpy(row, twinWithin(call, twinBytes(call, ROWS), at, ROW_BYTES), ROW_BYTES);
			if (0 == turn && at == ROW_BYTES * (leader - 1))
				start = wordsAt(row + ADDRESS_AT, 1, false);
			decodeRow(call, row, start);
			at += ROW_BYTES;
		} while (row[FLAGS_AT] & HOLDS_NEXT);
	}
}
