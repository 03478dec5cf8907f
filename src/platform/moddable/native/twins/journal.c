// The twin of storage/journal.ts.

#include "twin.h"

#define SECTOR_BYTES 4096
#define RECORD_OVERHEAD 6

TWIN(followRecords)
{
	Bytes piece = twinBytes(call, 0), bounds = twinBytes(call, 1);
	int count = twinInteger(call, 2);
	uint16_t start, end;
	if (count < 0 || count > SECTOR_BYTES)
		twinRefuse(call);
	memcpy(&start, twinWithin(call, bounds, 2 * count, 2), 2);
	for (int at = 0; at + 2 <= piece.length;) {
		at += (piece.at[at] << 8 | piece.at[at + 1]) + RECORD_OVERHEAD;
		if (start + at > SECTOR_BYTES)
			break;
		end = start + at;
		memcpy(twinWithin(call, bounds, 2 * ++count, 2), &end, 2);
	}
	twinReturnInteger(call, count);
}
