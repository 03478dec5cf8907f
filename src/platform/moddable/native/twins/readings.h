#pragma once

#include "twin.h"

// One meter's row in the live store.
typedef struct {
	Bytes places;
	const char *widths;
	Bytes cells;
	int offset;
} Row;

// From the first four arguments: places, widths, cells and row.
Row rowOf(Call *call);
// NaN where the row has no such cell.
double cellOf(Call *call, const Row *row, int id);

enum { LIVE = 1, SLOW };

// From the first two arguments: values and tiers.
void setReadingValue(Call *call, int tier, int id, double value);
