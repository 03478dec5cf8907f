// Sockets and name look-ups for JavaScript. Together they have at most one message in the engine's queue.

#include "xsmc.h"
#include "xsHost.h"

#include "lookup.h"
#include "sockets.h"

#ifdef ESP_PLATFORM
	#include "esp_netif.h"
#else
	int modMessagePostToMachine(xsMachine *, uint8_t *, uint16_t, void (*)(void *, void *, uint8_t *, uint16_t), void *);
#endif

// A whole UDP datagram on Ethernet.
#define MAX_READ_BYTES 1472

static xsMachine *gOwner;
static xsSlot gOnEvent;

static void deliver(void *machine, void *refcon, uint8_t *message, uint16_t length)
{
	int handle;
	int event = socketsTakeEvent(&handle);
	if (!event)
		return;
	xsBeginHost(machine);
	xsmcVars(2);
	xsmcSetInteger(xsVar(0), handle);
	xsmcSetInteger(xsVar(1), event);
	xsCallFunction2(gOnEvent, xsGlobal, xsVar(0), xsVar(1));
	xsEndHost(machine);
}

static void post(void)
{
	modMessagePostToMachine(gOwner, NULL, 0, deliver, NULL);
}

static int handleOf(xsMachine *the)
{
	int handle = xsmcToInteger(xsArg(0));
	if (handle < 0 || handle >= SOCKETS_MAX)
		xsRangeError("there is no socket %d", handle);
	return handle;
}

#define numberAt(index) ((uint32_t)xsmcToNumber(xsArg(index)))

void xs_net_start(xsMachine *the)
{
#ifdef ESP_PLATFORM
	esp_netif_init();
#endif
	gOwner = the;
	if (!socketsStart(post))
		xsUnknownError("there is no memory for sockets");
	gOnEvent = xsArg(0);
	xsRemember(gOnEvent);
}

void xs_net_listen(xsMachine *the)
{
	xsmcSetInteger(xsResult, socketsListen(0, numberAt(0)));
}

void xs_net_accept(xsMachine *the)
{
	xsmcSetInteger(xsResult, socketsAccept(handleOf(the)));
}

void xs_net_connect(xsMachine *the)
{
	xsmcSetInteger(xsResult, socketsConnect(numberAt(0), numberAt(1)));
}

void xs_net_openDatagrams(xsMachine *the)
{
	xsmcSetInteger(xsResult, socketsOpenDatagrams(0, numberAt(0), numberAt(1)));
}

void xs_net_read(xsMachine *the)
{
	uint8_t bytes[MAX_READ_BYTES];
	double limit = xsmcToNumber(xsArg(1));
	int count = socketsRead(handleOf(the), bytes, limit < MAX_READ_BYTES ? (int)limit : MAX_READ_BYTES);
	if (count > 0)
		xsmcSetArrayBuffer(xsResult, bytes, count);
}

void xs_net_peerAddress(xsMachine *the)
{
	xsmcSetNumber(xsResult, socketsPeerAddress(handleOf(the)));
}

void xs_net_peerPort(xsMachine *the)
{
	xsmcSetInteger(xsResult, socketsPeerPort(handleOf(the)));
}

void xs_net_room(xsMachine *the)
{
	xsmcSetInteger(xsResult, socketsRoom(handleOf(the)));
}

void xs_net_write(xsMachine *the)
{
	int handle = handleOf(the);
	void *bytes;
	xsUnsignedValue length;
	xsmcGetBufferReadable(xsArg(1), &bytes, &length);
	socketsWrite(handle, bytes, length);
}

void xs_net_sendTo(xsMachine *the)
{
	int handle = handleOf(the);
	uint32_t address = numberAt(2), port = numberAt(3);
	void *bytes;
	xsUnsignedValue length;
	xsmcGetBufferReadable(xsArg(1), &bytes, &length);
	socketsSendTo(handle, bytes, length, address, port);
}

void xs_net_close(xsMachine *the)
{
	socketsClose(handleOf(the));
}

void xs_net_beginLookup(xsMachine *the)
{
	xsmcSetBoolean(xsResult, lookupBegin(xsmcToString(xsArg(0))));
}

void xs_net_takeLookup(xsMachine *the)
{
	uint32_t address;
	if (lookupTake(&address))
		xsmcSetNumber(xsResult, address);
}
