// Calls the twins in place of XS. Each line of the input is a twin's number and its arguments; each line of the output is
// its result, and then every argument that is bytes. A word is "n" and a double, "b" and bytes, or "t" and a text, all
// in hexadecimal, or "l" and the number of words that follow as an array. Each has a block of its own for the sanitizer.

#define _GNU_SOURCE
#include "twins/twin.h"
#include <math.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_ARGUMENTS 16

typedef struct Value {
	char kind;
	double number;
	Bytes bytes;
	struct Value *items;
} Value;

struct sxMachine {
	Value arguments[MAX_ARGUMENTS], result;
	int count;
	jmp_buf refused;
};

void twinRefuse(Call *call)
{
	longjmp(call->refused, 1);
}

static Value *ofKind(Call *call, Value *value, char kind)
{
	if (value->kind != kind)
		twinRefuse(call);
	return value;
}

static Value *item(Call *call, int argument, int index, char kind)
{
	if (index < 0 || index >= twinItemCount(call, argument))
		twinRefuse(call);
	return ofKind(call, &call->arguments[argument].items[index], kind);
}

static int32_t toInt32(double value)
{
	return isfinite(value) ? (int32_t)(uint32_t)(int64_t)fmod(value, 0x1p32) : 0;
}

double twinNumber(Call *call, int at) { return at < call->count ? ofKind(call, &call->arguments[at], 'n')->number : 0; }
int32_t twinInteger(Call *call, int at) { return toInt32(twinNumber(call, at)); }
Bytes twinBytes(Call *call, int at) { return ofKind(call, &call->arguments[at], 'b')->bytes; }
const char *twinText(Call *call, int at) { return (char *)ofKind(call, &call->arguments[at], 't')->bytes.at; }
int twinItemCount(Call *call, int at) { return ofKind(call, &call->arguments[at], 'l')->number; }
double twinNumberItem(Call *call, int at, int index) { return item(call, at, index, 'n')->number; }
int32_t twinIntegerItem(Call *call, int at, int index) { return toInt32(twinNumberItem(call, at, index)); }
const char *twinTextItem(Call *call, int at, int index) { return (char *)item(call, at, index, 't')->bytes.at; }
void twinReturnBoolean(Call *call, bool value) { twinReturnNumber(call, value); }
void twinReturnInteger(Call *call, int32_t value) { twinReturnNumber(call, value); }
void twinReturnNumber(Call *call, double value) { call->result = (Value){.kind = 'n', .number = value}; }

// As XS's collector may, this moves all bytes and texts, so that the sanitizer finds a pointer that was kept.
static void move(Value *value)
{
	if ('l' == value->kind) {
		for (int at = 0; at < value->number; at++)
			move(&value->items[at]);
	}
	else if (value->bytes.at) {
		int size = value->bytes.length + ('t' == value->kind);
		uint8_t *moved = memcpy(malloc(size), value->bytes.at, size);
		free(value->bytes.at);
		value->bytes.at = moved;
	}
}

char *twinReturnRoom(Call *call, int length)
{
	for (int at = 0; at < call->count; at++)
		move(&call->arguments[at]);
	call->result = (Value){.kind = 't', .bytes = {malloc(length), length}};
	return (char *)call->result.bytes.at;
}

double twinRoundSlowly(Call *call, double value, int digits)
{
	char text[NUMBER_TEXT_BYTES];
	snprintf(text, sizeof(text), "%.*e", digits - 1, value);
	return atof(text);
}

char *twinPrintSlowly(Call *call, char *out, double value)
{
	if (!isfinite(value))
		return stpcpy(out, isnan(value) ? "NaN" : value < 0 ? "-Infinity" : "Infinity");
	char text[NUMBER_TEXT_BYTES];
	int digits = 1;
	while (twinRoundSlowly(call, value, digits) != value)
		digits++;
	snprintf(text, sizeof(text), "%.*e", digits - 1, value);
	char *mark = strchr(text, 'e');
	int exponent = atoi(mark + 1);
	*mark = 0;
	if (exponent < -6 || exponent > 20)
		return out + sprintf(out, "%se%+d", text, exponent);
	if (exponent < digits)
		return out + sprintf(out, "%.*f", digits - 1 - exponent, value);
	for (char *from = text; *from; from++) {
		if ('.' != *from)
			*out++ = *from;
	}
	return out + sprintf(out, "%0*d", exponent + 1 - digits, 0);
}

static Value readValue(const char *word)
{
	Value value = {.kind = *word++};
	if ('l' == value.kind) {
		value.number = atoi(word);
		value.items = calloc(value.number, sizeof(Value));
		for (int at = 0; at < value.number; at++)
			value.items[at] = readValue(strtok(NULL, " \n"));
		return value;
	}
	value.bytes.length = strlen(word) / 2;
	value.bytes.at = calloc(value.bytes.length + ('t' == value.kind), 1);
	for (int at = 0; at < value.bytes.length; at++)
		value.bytes.at[at] = strtol((char[]){word[2 * at], word[2 * at + 1], 0}, NULL, 16);
	if ('n' == value.kind)
		memcpy(&value.number, value.bytes.at, 8);
	return value;
}

static void printValue(Value *value)
{
	Bytes bytes = 'n' == value->kind ? (Bytes){(uint8_t *)&value->number, 8} : value->bytes;
	putchar(value->kind);
	for (int at = 0; at < bytes.length; at++) {
		putchar("0123456789abcdef"[bytes.at[at] >> 4]);
		putchar("0123456789abcdef"[bytes.at[at] & 15]);
	}
	putchar(' ');
}

static void release(Value *value)
{
	for (int at = 0; 'l' == value->kind && at < value->number; at++)
		release(&value->items[at]);
	free(value->items);
	free(value->bytes.at);
}

// The test writes this file. It includes the twins, and lists them in TWINS.
#include "../../../build/native/all-twins.h"

int main(void)
{
	static Call call;
	static char line[1 << 16];
	while (fgets(line, sizeof(line), stdin)) {
		call = (Call){.result = {.kind = 'u'}};
		int twin = atoi(strtok(line, " \n"));
		for (char *word; (word = strtok(NULL, " \n"));)
			call.arguments[call.count++] = readValue(word);
		if (setjmp(call.refused))
			call.result.kind = 'r';
		else
			TWINS[twin](&call);
		printValue(&call.result);
		release(&call.result);
		for (int at = 0; at < call.count; at++) {
			if ('b' == call.arguments[at].kind)
				printValue(&call.arguments[at]);
			release(&call.arguments[at]);
		}
		putchar('\n');
	}
}
