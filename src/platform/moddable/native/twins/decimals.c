// The twins of util/numbers.ts. Meters' values have few digits, which spares them the engine's long arithmetic.

#include "decimals.h"
#include <math.h>

// Each is exact.
static const double POWERS[] = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12};
// A float32 times 10^12 still fits the 53 bits of a double.
#define MAX_DECIMALS 12
// Two decimals of so many digits never become the same double, so one that gives it is its shortest.
#define UNIQUE_BELOW 1e15
// From here down, JavaScript writes an exponent.
#define PLAIN_FROM 1e-6

double timesPowerOfTen(double value, int exponent)
{
	int size = exponent < 0 ? -exponent : exponent;
	double power = size <= MAX_DECIMALS ? POWERS[size] : pow(10, size);
	return exponent < 0 ? value / power : value * power;
}

// As Number(value.toPrecision(digits)), for a positive float32.
static double rounded(Call *call, double value, int digits)
{
	if (value < POWERS[digits]) {
		// A first guess that is never too high: 3 / 10 is just under log10(2).
		int exponent;
		frexp(value, &exponent);
		int decimals = digits - 2 - exponent * 3 / 10;
		for (decimals = decimals < 0 ? 0 : decimals; decimals <= MAX_DECIMALS; decimals++) {
			double scaled = value * POWERS[decimals];
			if (scaled >= POWERS[digits - 1])
				return (int32_t)(scaled + 0.5) / POWERS[decimals];
		}
	}
	return twinRoundSlowly(call, value, digits);
}

double tidied(Call *call, double value)
{
	if (0 == value || !isfinite(value))
		return value + 0.0;
	double size = fabs(value);
	double (*round)(Call *, double, int) = size == (float)size ? rounded : twinRoundSlowly;
	double result = round(call, size, 7);
	return copysign((float)result == (float)size ? result : round(call, size, 8), value);
}

TWIN(tidyFloat32)
{
	twinReturnNumber(call, tidied(call, twinNumber(call, 0)));
}

static char *printDecimal(char *out, uint64_t units, int decimals)
{
	char digits[NUMBER_TEXT_BYTES];
	int count = 0;
	// The chip divides 32 bits in one instruction, and 64 in hundreds.
	for (; units > UINT32_MAX; units /= 10)
		digits[count++] = '0' + units % 10;
	for (uint32_t rest = units; rest || count <= decimals; rest /= 10)
		digits[count++] = '0' + rest % 10;
	while (count > 0) {
		if (count == decimals)
			*out++ = '.';
		*out++ = digits[--count];
	}
	return out;
}

char *printNumber(Call *call, char *out, double value)
{
	double size = fabs(value);
	if (size >= PLAIN_FROM || 0 == size) {
		for (int decimals = 0; decimals <= MAX_DECIMALS; decimals++) {
			double scaled = size * POWERS[decimals];
			if (scaled >= UNIQUE_BELOW)
				break;
			uint64_t units = scaled < INT32_MAX ? (uint64_t)(int32_t)(scaled + 0.5) : (uint64_t)(scaled + 0.5);
			// Most are told apart without the division, which a chip with no doubles does slowly.
			if (fabs(units - scaled) > 0x1p-50 * scaled || units / POWERS[decimals] != size)
				continue;
			if (value < 0)
				*out++ = '-';
			return printDecimal(out, units, decimals);
		}
	}
	return twinPrintSlowly(call, out, value);
}

TWIN(numberText)
{
	char text[NUMBER_TEXT_BYTES];
	twinReturnText(call, text, printNumber(call, text, twinNumber(call, 0)) - text);
}
