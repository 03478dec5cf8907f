#include "host.h"
#include "../native/pty-port.h"

#include <stdatomic.h>

#define TEST_CHANNEL 3
#define MESSAGE_BYTES 1024
#define UART_COUNT 4
// The other end of a pty is a process that waits its turn.
#define PTY_LATENCY_MS 40

extern int _xsmcGetBuffer(xsMachine *the, xsSlot *slot, void **data, xsUnsignedValue *count, xsBooleanValue writable);

// What an MS/TP station needs. It is the board's C: on a thread where there is a pty, and else on a time of its own.
typedef struct {
	PtyPort port;
	int number;
	bool isOpen, hasPty, hasStation;
	xsSlot object;
	atomic_bool isPosted;

	double nowMs;
	uint8_t reply[MESSAGE_BYTES];
	size_t replyBytes, readBytes;
} Uart;

static Uart gUarts[UART_COUNT];

void xs_linux_exists(xsMachine *the)
{
	xsResult = xsBoolean(0 == access(xsToString(xsArg(0)), F_OK));
}

// Sends the time as a double, the UART's number and the request. The answer is one byte longer than the reply.
static size_t exchange(int uart, const void *request, size_t length, uint8_t *reply)
{
	uint8_t message[MESSAGE_BYTES];
	double nowMs = hostNowMs();
	memcpy(message, &nowMs, sizeof(nowMs));
	message[sizeof(nowMs)] = uart;
	memcpy(message + sizeof(nowMs) + 1, request, length);
	int answered = write(TEST_CHANNEL, message, sizeof(nowMs) + 1 + length) < 0 ? 0 : read(TEST_CHANNEL, message, sizeof(message));
	if (answered < 1)
		exit(0);
	memcpy(reply, message + 1, answered - 1);
	return answered - 1;
}

void xs_linux_exchange(xsMachine *the)
{
	uint8_t reply[MESSAGE_BYTES];
	void *bytes;
	xsUnsignedValue length;
	_xsmcGetBuffer(the, &xsArg(1), &bytes, &length, 0);
	size_t replyBytes = exchange(xsToInteger(xsArg(0)), bytes, length, reply);
	xsResult = xsArrayBuffer(reply, replyBytes);
}

void xs_linux_openUart(xsMachine *the)
{
	Uart *uart = &gUarts[xsToInteger(xsArg(0))];
	if (uart->isOpen)
		xsRangeError("the UART is in use");
	uart->number = uart - gUarts;
	uart->hasPty = xsToBoolean(xsArg(1));
	uart->isOpen = true;
	uart->object = xsThis;
	xsRemember(uart->object);
	xsSetHostData(xsThis, uart);
}

void xs_linux_closeUart(xsMachine *the)
{
	Uart *uart = xsGetHostData(xsThis);
	if (!uart)
		return;
	uart->isOpen = false;
	xsForget(uart->object);
	xsSetHostData(xsThis, NULL);
}

void xs_linux_uartDestructor(void *data)
{
}

static void callBack(Uart *uart, const char *name)
{
	if (!uart->isOpen)
		return;
	xsBeginHost(gMachine);
	xsCall0(uart->object, xsID(name));
	xsEndHost(gMachine);
}

static gboolean deliverReadable(gpointer context)
{
	((Uart *)context)->isPosted = false;
	callBack(context, "onReadable");
	return G_SOURCE_REMOVE;
}

static void postReadable(void *context)
{
	if (!atomic_exchange(&((Uart *)context)->isPosted, true))
		g_idle_add_full(G_PRIORITY_DEFAULT, deliverReadable, context, NULL);
}

static double stepNowMs(void *context)
{
	return ((Uart *)context)->nowMs;
}

static size_t stepRead(void *context, uint8_t *bytes, size_t room)
{
	Uart *uart = context;
	size_t length = MIN(room, uart->replyBytes - uart->readBytes);
	memcpy(bytes, uart->reply + uart->readBytes, length);
	uart->readBytes += length;
	return length;
}

static void stepWrite(void *context, const uint8_t *bytes, size_t length)
{
	Uart *uart = context;
	if (MSTP_DATA_EXPECTING_REPLY != bytes[MSTP_TYPE_AT])
		return;
	uart->replyBytes = exchange(uart->number, bytes, length, uart->reply);
	uart->readBytes = 0;
}

static void stepWake(void *context)
{
	callBack(context, "runStationSoon");
}

// Until the request has gone and its reply has come, or has failed to.
void xs_linux_runStation(xsMachine *the)
{
	Uart *uart = xsGetHostData(xsThis);
	if (!uart)
		return;
	MstpStation *station = &uart->port.station;
	for (double waitMs = 0; MSTP_STOPPED != waitMs && (station->hasRequest || MSTP_AWAITING_REPLY == station->node.state); ) {
		uart->nowMs += uart->readBytes < uart->replyBytes ? 0 : ceil(waitMs);
		waitMs = mstpStationRun(station);
	}
}

MstpStation *uartStation(xsMachine *the, void *data, MstpSetup *setup)
{
	static const MstpPort onPty = {ptyNowMs, ptyRead, ptyWrite, ptyWake, postReadable};
	static const MstpPort inStep = {stepNowMs, stepRead, stepWrite, stepWake, postReadable};
	Uart *uart = data;
	char path[16];
	snprintf(path, sizeof(path), "uart%d", uart->number);
	setup->latencyMs = uart->hasPty ? PTY_LATENCY_MS : 0;
	if (!uart->hasStation && uart->hasPty)
		ptyStart(&uart->port, open(path, O_RDWR | O_NOCTTY), &onPty);
	else if (!uart->hasStation)
		mstpStationInit(&uart->port.station, &inStep, uart);
	uart->hasStation = true;
	return &uart->port.station;
}
