// The twins of meters/shared/reading.ts and live/readings/cells.ts. Cells are big-endian, as a DataView writes them.

#include "readings.h"
#include <math.h>

TWIN(clearValues)
{
	Bytes values = twinBytes(call, 0), tiers = twinBytes(call, 1);
	const double absent = NAN;
	for (int at = 0; at + 8 <= values.length; at += 8)
		memcpy(values.at + at, &absent, 8);
	memset(tiers.at, 0, tiers.length);
}

void setReadingValue(Call *call, int tier, int id, double value)
{
	twinSetFloat64At(call, twinBytes(call, 0), id, isfinite(value) ? value + 0.0 : NAN);
	*twinWithin(call, twinBytes(call, 1), id, 1) = tier;
}

TWIN(setValue)
{
	setReadingValue(call, twinInteger(call, 2), twinInteger(call, 3), twinNumber(call, 4));
}

TWIN(signFactors)
{
	Bytes values = twinBytes(call, 0);
	int powerId = twinInteger(call, 1), factorId = twinInteger(call, 2);
	for (int phase = 0; phase < 4; phase++) {
		double power = twinFloat64At(call, values, powerId + phase);
		double size = fabs(twinFloat64At(call, values, factorId + phase));
		if (size > 1)
			twinSetFloat64At(call, values, factorId + phase, NAN);
		else if (!isnan(power))
			twinSetFloat64At(call, values, factorId + phase, power < 0 ? 0 - size : size);
	}
}

Row rowOf(Call *call)
{
	Row row = {twinBytes(call, 0), twinText(call, 1), twinBytes(call, 2), twinInteger(call, 3)};
	if ((int)strlen(row.widths) < row.places.length)
		twinRefuse(call);
	return row;
}

static void copyReversed(void *to, const void *from, int length)
{
	for (int at = 0; at < length; at++)
		((uint8_t *)to)[at] = ((const uint8_t *)from)[length - 1 - at];
}

static int widthOf(const Row *row, int id)
{
	return '4' == row->widths[id] ? 4 : 8;
}

static uint8_t *cellBytes(Call *call, const Row *row, int id)
{
	return twinWithin(call, row->cells, row->offset + 4 * row->places.at[id], widthOf(row, id));
}

typedef union {
	float narrow;
	double wide;
} Cell;

double cellOf(Call *call, const Row *row, int id)
{
	if (0 == *twinWithin(call, row->places, id, 1))
		return NAN;
	Cell cell;
	copyReversed(&cell, cellBytes(call, row, id), widthOf(row, id));
	return 4 == widthOf(row, id) ? cell.narrow : cell.wide;
}

TWIN(cellValue)
{
	Row row = rowOf(call);
	twinReturnNumber(call, cellOf(call, &row, twinInteger(call, 4)));
}

TWIN(storeCells)
{
	Row row = rowOf(call);
	Bytes values = twinBytes(call, 4);
	int endPlace = twinInteger(call, 5);
	for (int id = 0; id < row.places.length; id++) {
		if (0 == row.places.at[id] || row.places.at[id] >= endPlace)
			continue;
		Cell cell = {.wide = twinFloat64At(call, values, id)};
		if (4 == widthOf(&row, id))
			cell.narrow = cell.wide;
		copyReversed(cellBytes(call, &row, id), &cell, widthOf(&row, id));
	}
}

TWIN(nextChangedCell)
{
	Row row = rowOf(call);
	Bytes values = twinBytes(call, 4);
	int id = twinInteger(call, 5), endId = twinInteger(call, 6);
	for (; id < endId; id++) {
		double value = twinFloat64At(call, values, id);
		if (!isnan(value) && value != cellOf(call, &row, id))
			break;
	}
	twinReturnInteger(call, id < endId ? id : -1);
}

TWIN(hasTiers)
{
	Bytes places = twinBytes(call, 0);
	int slowPlace = twinInteger(call, 1), id = 0;
	const uint8_t *tiers = twinWithin(call, twinBytes(call, 2), 0, places.length);
	while (id < places.length && tiers[id] == (0 == places.at[id] ? 0 : places.at[id] < slowPlace ? 1 : 2))
		id++;
	twinReturnBoolean(call, id == places.length);
}
