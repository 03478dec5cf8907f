// JavaScript's side of an MS/TP station, on a board and in the Linux build.

#include "xsmc.h"

#include "mstp-station.h"

// In uart.c: the station of this UART's task, made on first use. Fills in what the port knows of `setup`.
MstpStation *uartStation(xsMachine *the, void *uart, MstpSetup *setup);

static MstpStation *openStation(xsMachine *the)
{
	MstpStation *station = xsmcGetHostData(xsThis);
	if (!station)
		xsUnknownError("the station is closed");
	return station;
}

// The pointer is valid until XS next allocates.
static size_t dataIn(xsMachine *the, int argument, void **data)
{
	xsUnsignedValue length;
	xsmcGetBufferReadable(xsArg(argument), data, &length);
	if (length > MSTP_MAX_DATA_BYTES)
		xsRangeError("too long for an MS/TP frame");
	return length;
}

void xs_mstp_start(xsMachine *the)
{
	MstpSetup setup = {.mac = xsmcToInteger(xsArg(1)), .maxMaster = xsmcToInteger(xsArg(2)), .baud = xsmcToInteger(xsArg(3))};
	MstpStation *station = uartStation(the, xsmcGetHostData(xsArg(0)), &setup);
	xsmcSetHostData(xsThis, station);
	mstpStationStart(station, setup);
}

void xs_mstp_destructor(void *data)
{
}

void xs_mstp_stop(xsMachine *the)
{
	MstpStation *station = xsmcGetHostData(xsThis);
	if (station)
		mstpStationStop(station);
	xsmcSetHostData(xsThis, NULL);
}

void xs_mstp_request(xsMachine *the)
{
	int type = xsmcToInteger(xsArg(0)), destination = xsmcToInteger(xsArg(1));
	void *data;
	size_t length = dataIn(the, 2, &data);
	mstpStationRequest(openStation(the), type, destination, data, length);
}

void xs_mstp_withdraw(xsMachine *the)
{
	mstpStationWithdraw(openStation(the));
}

void xs_mstp_reply(xsMachine *the)
{
	int destination = xsmcToInteger(xsArg(0));
	void *data;
	size_t length = dataIn(the, 1, &data);
	mstpStationReply(openStation(the), destination, data, length);
}

void xs_mstp_take(xsMachine *the)
{
	xsmcSetInteger(xsResult, mstpStationTake(openStation(the)));
}

void xs_mstp_frame(xsMachine *the)
{
	MstpFrame *frame = &openStation(the)->taken.frame;
	xsmcSetArrayBuffer(xsResult, frame->bytes, frame->length);
}

void xs_mstp_ageMs(xsMachine *the)
{
	xsmcSetNumber(xsResult, openStation(the)->taken.ageMs);
}

// Packed as platform/mstp.ts says.
void xs_mstp_status(xsMachine *the)
{
	MstpStatus status = mstpStationStatus(openStation(the));
	xsmcSetInteger(xsResult, (status.damagedFrames & 0xffffff) << 2 | status.isClashing << 1 | status.echoes);
}
