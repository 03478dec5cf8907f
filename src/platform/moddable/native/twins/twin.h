// A twin is the C version of a TypeScript function that is marked @twin, and takes its place in the firmware.
// It knows no engine: twin-xs.c gives it XS's arguments, and the tests give it theirs.

#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef struct sxMachine Call;

#define TWIN(name) void xs_twin_##name(Call *call)

// The memory of a typed array or DataView. Like a text, it may move once the twin has returned its result.
typedef struct {
	uint8_t *at;
	int length;
} Bytes;

// A missing argument is 0. True is 1.
int32_t twinInteger(Call *call, int argument);
double twinNumber(Call *call, int argument);
Bytes twinBytes(Call *call, int argument);
// In UTF-8.
const char *twinText(Call *call, int argument);

// Of an argument that is an array.
int twinItemCount(Call *call, int argument);
double twinNumberItem(Call *call, int argument, int index);
int32_t twinIntegerItem(Call *call, int argument, int index);
const char *twinTextItem(Call *call, int argument, int index);

void twinReturnBoolean(Call *call, bool value);
void twinReturnInteger(Call *call, int32_t value);
void twinReturnNumber(Call *call, double value);
// Gives room for a result of exactly so many bytes. Every Bytes and text must be asked for again afterwards.
char *twinReturnRoom(Call *call, int length);

// Throws a RangeError.
_Noreturn void twinRefuse(Call *call);

#define NUMBER_TEXT_BYTES 32
// The engine's own, slow conversions: String(value), whose end it gives, and Number(value.toPrecision(digits)).
char *twinPrintSlowly(Call *call, char *out, double value);
double twinRoundSlowly(Call *call, double value, int digits);

static inline void twinReturnText(Call *call, const char *text, int length)
{
	memcpy(twinReturnRoom(call, length), text, length);
}

// Where TypeScript would read undefined or write nothing, a twin refuses.
static inline uint8_t *twinWithin(Call *call, Bytes bytes, int offset, int length)
{
	if (offset < 0 || length < 0 || offset > bytes.length - length)
		twinRefuse(call);
	return bytes.at + offset;
}

// Of a Float64Array, which XS does not align to 8 bytes.
static inline double twinFloat64At(Call *call, Bytes values, int index)
{
	double value;
	memcpy(&value, twinWithin(call, values, 8 * index, 8), 8);
	return value;
}

static inline void twinSetFloat64At(Call *call, Bytes values, int index, double value)
{
	memcpy(twinWithin(call, values, 8 * index, 8), &value, 8);
}
