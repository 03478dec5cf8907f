// An MS/TP node between two tasks: the port's, which runs it, and JavaScript's, which gives it frames to send and
// takes its events. Every queue has a bound, and neither task waits for the other longer than a copy takes.

#pragma once

#include "mstp-node.h"

#ifdef ESP_PLATFORM
	#include "freertos/FreeRTOS.h"
	#include "freertos/semphr.h"
	typedef struct { StaticSemaphore_t storage; SemaphoreHandle_t handle; } MstpLock;
#else
	#include <pthread.h>
	typedef pthread_mutex_t MstpLock;
#endif

#define MSTP_EVENT_QUEUE_BYTES 2304
#define MSTP_REPLY_QUEUE_BYTES 640
// mstpStationRun's answer while the station is stopped.
#define MSTP_STOPPED (-1)

// As in platform/mstp.ts.
typedef enum { MSTP_NO_EVENT, MSTP_RECEIVED, MSTP_REQUEST_SENT, MSTP_REPLY_SENT, MSTP_NO_REPLY } MstpEventKind;

// None of these may wait.
typedef struct {
	double (*nowMs)(void *context);
	size_t (*read)(void *context, uint8_t *bytes, size_t room);
	void (*write)(void *context, const uint8_t *bytes, size_t length);
	// Has mstpStationRun called soon.
	void (*wake)(void *context);
	// Tells JavaScript that there is something to take. Called by mstpStationRun, with no lock held.
	void (*announce)(void *context);
} MstpPort;

typedef struct {
	uint8_t *bytes;
	size_t size, used;
} MstpQueue;

typedef struct {
	double ageMs;
	MstpFrame frame;
} MstpEvent;

typedef struct {
	// Since they were last asked for.
	uint32_t damagedFrames;
	bool echoes, isClashing;
} MstpStatus;

typedef struct {
	const MstpPort *port;
	void *context;
	// For JavaScript's task alone.
	MstpEvent taken;

	// Guards all below.
	MstpLock lock;
	bool isRunning, hasNews, hasRequest, wasRequestLast, isLingering;
	double ranAtMs;
	uint32_t damagedFrames;
	MstpNode node;
	MstpFrame request, scratch;
	MstpQueue events, replies;
	uint8_t eventBytes[MSTP_EVENT_QUEUE_BYTES], replyBytes[MSTP_REPLY_QUEUE_BYTES];
} MstpStation;

// Once, before the port's task knows of it. A station is never freed, so stopping it cannot race with that task.
void mstpStationInit(MstpStation *station, const MstpPort *port, void *context);
// For the port's task, whenever bytes have come. Gives the milliseconds after which it is due again at the latest.
double mstpStationRun(MstpStation *station);

// The rest is for JavaScript's task. Once stopped, a station leaves its port alone.
void mstpStationStart(MstpStation *station, MstpSetup setup);
void mstpStationStop(MstpStation *station);
// One request waits at a time. Whether it went is always told, by an event.
void mstpStationRequest(MstpStation *station, uint8_t type, uint8_t destination, const uint8_t *data, size_t length);
// A request that has not gone yet never will.
void mstpStationWithdraw(MstpStation *station);
// An answer to another station. It is dropped if too many wait, or if the token comes too late for the asker.
void mstpStationReply(MstpStation *station, uint8_t destination, const uint8_t *data, size_t length);
// Moves the oldest event to `taken`.
MstpEventKind mstpStationTake(MstpStation *station);
MstpStatus mstpStationStatus(MstpStation *station);
