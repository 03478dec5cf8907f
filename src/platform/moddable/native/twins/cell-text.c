// The twins of serve/formats/cell-text.ts.

#include "decimals.h"
#include "readings.h"
#include <math.h>

// With no `start`, it only counts.
typedef struct {
	char *start;
	int length;
} Output;

static void putBytes(Output *out, const char *bytes, int length)
{
	if (out->start)
		memcpy(out->start + out->length, bytes, length);
	out->length += length;
}

static void put(Output *out, const char *text)
{
	putBytes(out, text, strlen(text));
}

static void putNumber(Call *call, Output *out, double value)
{
	char text[NUMBER_TEXT_BYTES];
	putBytes(out, text, printNumber(call, text, value) - text);
}

// Writing twice needs no buffer: first for the length, then into the result.
static void returnWritten(Call *call, void (*write)(Call *, Output *))
{
	Output out = {NULL, 0};
	write(call, &out);
	write(call, &(Output){twinReturnRoom(call, out.length), 0});
}

static double shownCell(Call *call, const Row *row, int id)
{
	double value = cellOf(call, row, id);
	return '4' == row->widths[id] ? tidied(call, value) : value;
}

static void putName(Call *call, Output *out, int id)
{
	put(out, out->length ? ",\"" : "\"");
	put(out, twinTextItem(call, 5, id));
	put(out, "\"");
}

static void writeMembers(Call *call, Output *out)
{
	Row row = rowOf(call);
	for (int at = 0, count = twinItemCount(call, 4); at < count; at++) {
		int id = twinIntegerItem(call, 4, at);
		double value = shownCell(call, &row, id);
		if (isnan(value))
			continue;
		putName(call, out, id);
		put(out, isfinite(value) ? ":" : ":null");
		if (isfinite(value))
			putNumber(call, out, value);
	}
}

TWIN(jsonMembers)
{
	returnWritten(call, writeMembers);
}

static void writeNames(Call *call, Output *out)
{
	Row row = rowOf(call);
	int fromPlace = twinInteger(call, 6);
	for (int at = 0, count = twinItemCount(call, 4); at < count; at++) {
		int id = twinIntegerItem(call, 4, at);
		if (*twinWithin(call, row.places, id, 1) >= fromPlace && !isnan(cellOf(call, &row, id)))
			putName(call, out, id);
	}
}

TWIN(jsonNames)
{
	returnWritten(call, writeNames);
}

static void putLabel(Output *out, const char *text)
{
	for (; *text; text++) {
		if ('\\' == *text || '"' == *text || '\n' == *text)
			putBytes(out, "\\", 1);
		putBytes(out, '\n' == *text ? "n" : text, 1);
	}
}

static void writeLabel(Call *call, Output *out)
{
	putLabel(out, twinText(call, 0));
}

TWIN(labelText)
{
	returnWritten(call, writeLabel);
}

// As Number(value.toPrecision(12)). What is that near to six decimals, such as a percentage's hundredth, is quick.
static double withoutStrayDigits(Call *call, double value)
{
	if (fabs(value) < 1000) {
		double near = (int32_t)(value * 1e6 + (value < 0 ? -0.5 : 0.5)) / 1e6;
		if (fabs(near - value) <= 1e-14 * fabs(value))
			return near;
	}
	return twinRoundSlowly(call, value, 12);
}

static void writeSamples(Call *call, Output *out)
{
	Row row = rowOf(call);
	double factor = twinNumber(call, 8);
	for (int at = 0, count = twinItemCount(call, 4); at < count; at++) {
		double value = shownCell(call, &row, twinIntegerItem(call, 4, at)) * factor;
		if (!isfinite(value))
			continue;
		put(out, twinText(call, 6));
		put(out, "{meter=\"");
		putLabel(out, twinText(call, 7));
		put(out, "\"");
		put(out, twinTextItem(call, 5, at));
		put(out, "} ");
		putNumber(call, out, factor < 1 ? withoutStrayDigits(call, value) : value);
		put(out, "\n");
	}
}

TWIN(sampleLines)
{
	returnWritten(call, writeSamples);
}
