// The twins of billing/ledger/bits.ts and billing/freezing/packed-text.ts.

#include "twin.h"

#define MAX_BITS 64
#define CHARACTER_BITS 7
// U+0080, which stands for 0, is this byte and then 0x80.
#define ZERO_LEAD 0xc2

// The arguments are bytes, start and width.
static uint64_t takeBits(Call *call, int *width)
{
	int start = twinInteger(call, 1);
	*width = twinInteger(call, 2);
	if (start < 0 || start > INT32_MAX - 2 * MAX_BITS || *width >= MAX_BITS)
		twinRefuse(call);
	if (*width <= 0)
		return *width = 0;
	int left = *width + (start & 7);
	const uint8_t *byte = twinWithin(call, twinBytes(call, 0), start >> 3, (left + 7) >> 3);
	uint64_t value = 0;
	for (unsigned mask = 0xff >> (start & 7); left > 0; left -= 8, mask = 0xff) {
		int taken = left < 8 ? left : 8;
		value = (value << taken) | ((*byte++ & mask) >> (8 - taken));
	}
	return value;
}

TWIN(bitsAt)
{
	int width;
	uint64_t value = takeBits(call, &width);
	if (value <= INT32_MAX)
		twinReturnInteger(call, value);
	else
		twinReturnNumber(call, value);
}

TWIN(zerosAt)
{
	int width;
	uint64_t value = takeBits(call, &width);
	twinReturnInteger(call, value ? width - (MAX_BITS - __builtin_clzll(value)) : width);
}

// Gives the length of the text. Without `out`, it only counts.
static int writeCharacters(Call *call, char *out)
{
	int count = twinItemCount(call, 0), length = 0, width = 0;
	unsigned pending = 0;
	for (int at = 0; at < count || width > 0; width -= CHARACTER_BITS) {
		if (width < CHARACTER_BITS) {
			int added = at < count ? 8 : CHARACTER_BITS - width;
			pending = (pending << added) | (at < count ? twinIntegerItem(call, 0, at++) & 0xff : 0);
			width += added;
		}
		int code = (pending >> (width - CHARACTER_BITS)) & 0x7f;
		if (out && code)
			out[length] = code;
		else if (out)
			memcpy(out + length, (uint8_t[]){ZERO_LEAD, 0x80}, 2);
		length += code ? 1 : 2;
	}
	return length;
}

TWIN(bytesAsText)
{
	writeCharacters(call, twinReturnRoom(call, writeCharacters(call, NULL)));
}

TWIN(textAsBytes)
{
	Bytes bytes = twinBytes(call, 1);
	int count = 0, width = 0;
	unsigned pending = 0;
	for (const uint8_t *text = (const uint8_t *)twinText(call, 0); *text && count < bytes.length; text++) {
		if (ZERO_LEAD == *text)
			continue;
		pending = (pending << CHARACTER_BITS) | (*text & 0x7f);
		if ((width += CHARACTER_BITS) >= 8)
			bytes.at[count++] = pending >> (width -= 8);
	}
	twinReturnInteger(call, count);
}
