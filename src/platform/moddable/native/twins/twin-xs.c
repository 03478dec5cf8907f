// Gives the twins their arguments on XS. It reads XS's slots itself, since xsmc.h opens only arrays of bytes.

#include "xsAll.h"
#include "twin.h"

void twinRefuse(txMachine *the)
{
	mxRangeError("a native function got an argument that is out of range");
}

static double numberIn(txMachine *the, txSlot *slot)
{
	if (XS_NUMBER_KIND == slot->kind)
		return slot->value.number;
	if (XS_INTEGER_KIND == slot->kind)
		return slot->value.integer;
	if (XS_BOOLEAN_KIND == slot->kind)
		return 0 != slot->value.boolean;
	if (XS_UNDEFINED_KIND != slot->kind)
		twinRefuse(the);
	return C_NAN;
}

static int32_t integerIn(txMachine *the, txSlot *slot)
{
	if (XS_INTEGER_KIND == slot->kind)
		return slot->value.integer;
	// A copy, since fxToInteger changes its slot, and this one may lie in flash.
	txSlot copy = {.kind = XS_NUMBER_KIND, .value.number = numberIn(the, slot)};
	return fxToInteger(the, &copy);
}

static const char *textIn(txMachine *the, txSlot *slot)
{
	if (XS_STRING_KIND != slot->kind && XS_STRING_X_KIND != slot->kind)
		twinRefuse(the);
	return slot->value.string;
}

static txSlot *argumentSlot(txMachine *the, int argument)
{
	return argument < mxArgc ? mxArgv(argument) : &mxUndefined;
}

// The first of an object's slots, which says what it is.
static txSlot *innerSlot(txMachine *the, int argument)
{
	txSlot *slot = argumentSlot(the, argument);
	if (XS_REFERENCE_KIND != slot->kind || !slot->value.reference->next)
		twinRefuse(the);
	return slot->value.reference->next;
}

static txSlot *arraySlot(txMachine *the, int argument)
{
	txSlot *array = innerSlot(the, argument);
	if (XS_ARRAY_KIND != array->kind)
		twinRefuse(the);
	return array;
}

static txSlot *itemSlot(txMachine *the, int argument, int index)
{
	txSlot *item = fxGetIndexProperty(the, arraySlot(the, argument), index);
	if (!item)
		twinRefuse(the);
	return item;
}

int32_t twinInteger(txMachine *the, int argument)
{
	return argument < mxArgc ? integerIn(the, mxArgv(argument)) : 0;
}

double twinNumber(txMachine *the, int argument)
{
	return argument < mxArgc ? numberIn(the, mxArgv(argument)) : 0;
}

Bytes twinBytes(txMachine *the, int argument)
{
	txSlot *view = innerSlot(the, argument);
	if (XS_TYPED_ARRAY_KIND == view->kind)
		view = view->next;
	if (XS_DATA_VIEW_KIND != view->kind)
		twinRefuse(the);
	txSlot *buffer = view->next->value.reference->next;
	if (XS_ARRAY_BUFFER_KIND != buffer->kind && XS_HOST_KIND != buffer->kind)
		twinRefuse(the);
	uint8_t *start = XS_HOST_KIND == buffer->kind ? buffer->value.host.data : buffer->value.arrayBuffer.address;
	return (Bytes){start + view->value.dataView.offset, fxGetDataViewSize(the, view, view->next)};
}

const char *twinText(txMachine *the, int argument)
{
	return textIn(the, argumentSlot(the, argument));
}

int twinItemCount(txMachine *the, int argument)
{
	return arraySlot(the, argument)->value.array.length;
}

double twinNumberItem(txMachine *the, int argument, int index)
{
	return numberIn(the, itemSlot(the, argument, index));
}

int32_t twinIntegerItem(txMachine *the, int argument, int index)
{
	return integerIn(the, itemSlot(the, argument, index));
}

const char *twinTextItem(txMachine *the, int argument, int index)
{
	return textIn(the, itemSlot(the, argument, index));
}

void twinReturnBoolean(txMachine *the, bool value)
{
	mxResult->kind = XS_BOOLEAN_KIND;
	mxResult->value.boolean = value;
}

void twinReturnInteger(txMachine *the, int32_t value)
{
	mxResult->kind = XS_INTEGER_KIND;
	mxResult->value.integer = value;
}

void twinReturnNumber(txMachine *the, double value)
{
	mxResult->kind = XS_NUMBER_KIND;
	mxResult->value.number = value;
}

char *twinReturnRoom(txMachine *the, int length)
{
	char *room = fxNewChunk(the, length + 1);
	room[length] = 0;
	mxResult->value.string = room;
	mxResult->kind = XS_STRING_KIND;
	return room;
}

char *twinPrintSlowly(txMachine *the, char *out, double value)
{
	return out + c_strlen(fxNumberToString(the, value, out, NUMBER_TEXT_BYTES, 0, 0));
}

double twinRoundSlowly(txMachine *the, double value, int digits)
{
	// XS counts the padding against the room twice.
	char text[2 * NUMBER_TEXT_BYTES];
	return fxStringToNumber(the, fxNumberToString(the, value, text, sizeof(text), 'e', digits), 1);
}
