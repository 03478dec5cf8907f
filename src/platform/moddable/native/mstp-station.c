#include "mstp-station.h"

#include <math.h>
#include <string.h>

#ifdef ESP_PLATFORM
	#define initLock(lock) ((lock)->handle = xSemaphoreCreateMutexStatic(&(lock)->storage))
	#define takeLock(lock) xSemaphoreTake((lock)->handle, portMAX_DELAY)
	#define giveLock(lock) xSemaphoreGive((lock)->handle)
#else
	#define initLock(lock) pthread_mutex_init(lock, NULL)
	#define takeLock(lock) pthread_mutex_lock(lock)
	#define giveLock(lock) pthread_mutex_unlock(lock)
#endif

// No task runs while flash is erased, and a port does not say how long its bytes have waited. A late beat does.
#define BEAT_MS 5
#define BEAT_JITTER_MS 3
// After a reply the token is kept this long for JavaScript's next request, which would else wait for a whole round of
// the ring. The other masters allow 500 ms of silence.
#define LINGER_MS 50
// The usual APDU time-out, after which an asker has given up.
#define REPLY_LIFE_MS 3000
#define READ_BYTES 64
// So that a port which never runs dry cannot keep the lock.
#define MOST_READS 32

typedef struct {
	double atMs;
	uint16_t length;
	uint8_t kind;
} Record;

#define LONGEST_RECORD_BYTES (sizeof(Record) + MSTP_MAX_FRAME_BYTES)
// A request and its reply.
#define EXCHANGE_BYTES (2 * LONGEST_RECORD_BYTES)

// Leaves `spare` bytes free, or does nothing.
static bool push(MstpQueue *queue, MstpEventKind kind, double atMs, const MstpFrame *frame, size_t spare)
{
	const Record record = {atMs, frame ? frame->length : 0, kind};
	if (queue->used + sizeof(record) + record.length + spare > queue->size)
		return false;
	memcpy(queue->bytes + queue->used, &record, sizeof(record));
	if (frame)
		memcpy(queue->bytes + queue->used + sizeof(record), frame->bytes, record.length);
	queue->used += sizeof(record) + record.length;
	return true;
}

static Record pop(MstpQueue *queue, MstpFrame *frame)
{
	Record record = {.kind = MSTP_NO_EVENT};
	if (!queue->used)
		return record;
	memcpy(&record, queue->bytes, sizeof(record));
	memcpy(frame->bytes, queue->bytes + sizeof(record), record.length);
	frame->length = record.length;
	queue->used -= sizeof(record) + record.length;
	memmove(queue->bytes, queue->bytes + sizeof(record) + record.length, queue->used);
	return record;
}

static void report(MstpStation *station, MstpEventKind kind, const MstpFrame *frame, size_t spare)
{
	station->hasNews |= push(&station->events, kind, station->ranAtMs, frame, spare);
}

static void transmitFrame(void *context, const MstpFrame *frame)
{
	MstpStation *station = context;
	station->isLingering = false;
	station->port->write(station->context, frame->bytes, frame->length);
}

// Requests and replies take turns. A request waits until its events are sure of their room.
static bool giveNextFrame(void *context, MstpFrame *frame)
{
	MstpStation *station = context;
	bool canRequest = station->hasRequest && station->events.used + EXCHANGE_BYTES <= station->events.size;
	while (station->replies.used && (!canRequest || station->wasRequestLast)) {
		if (station->ranAtMs - pop(&station->replies, &station->scratch).atMs > REPLY_LIFE_MS)
			continue;
		*frame = station->scratch;
		station->wasRequestLast = false;
		report(station, MSTP_REPLY_SENT, frame, EXCHANGE_BYTES);
		return true;
	}
	if (!canRequest)
		return false;
	*frame = station->request;
	station->hasRequest = false;
	station->wasRequestLast = true;
	report(station, MSTP_REQUEST_SENT, frame, 0);
	return true;
}

// What others say cannot crowd out the reply of the station that we asked, even if that was postponed.
static void deliverFrame(void *context, const MstpFrame *frame)
{
	MstpStation *station = context;
	bool isReply = MSTP_DATA == frame->bytes[MSTP_TYPE_AT] && frame->bytes[MSTP_DESTINATION_AT] == station->node.setup.mac &&
		frame->bytes[MSTP_SOURCE_AT] == station->request.bytes[MSTP_DESTINATION_AT];
	station->isLingering = isReply;
	report(station, MSTP_RECEIVED, frame, isReply ? 0 : EXCHANGE_BYTES);
}

static void takeNotice(void *context, MstpNotice notice)
{
	MstpStation *station = context;
	if (MSTP_UNANSWERED == notice)
		report(station, MSTP_NO_REPLY, NULL, 0);
	else
		station->hasNews |= 0 == station->damagedFrames++;
}

static const MstpHost gHost = {transmitFrame, giveNextFrame, deliverFrame, takeNotice};

static double dueAtMs(const MstpStation *station)
{
	const MstpNode *node = &station->node;
	bool lingers = station->isLingering && MSTP_USING == node->state && node->frames < MSTP_MAX_INFO_FRAMES &&
		!station->hasRequest && !station->replies.used;
	return fmax(mstpNodeDueAtMs(node), lingers ? node->silentSinceMs + LINGER_MS : 0);
}

static double step(MstpStation *station)
{
	const MstpPort *port = station->port;
	uint8_t bytes[READ_BYTES];
	double lookedAtMs = station->ranAtMs;
	for (int reads = 0; reads < MOST_READS; reads++) {
		// The clock is read first, so that no time-out is judged by a later time than the port was found empty at.
		station->ranAtMs = port->nowMs(station->context);
		size_t length = port->read(station->context, bytes, sizeof(bytes));
		double nowMs = port->nowMs(station->context);
		if (!length) {
			// Held up between the two, we know nothing of the line.
			if (nowMs - station->ranAtMs > BEAT_JITTER_MS)
				continue;
			if (station->ranAtMs >= dueAtMs(station))
				mstpNodeTick(&station->node, station->ranAtMs);
			return fmin(BEAT_MS, fmax(0, dueAtMs(station) - nowMs));
		}
		double blindMs = nowMs - lookedAtMs;
		mstpNodeReceive(&station->node, bytes, length, nowMs, blindMs > BEAT_MS + BEAT_JITTER_MS ? blindMs : 0);
	}
	return 1;
}

double mstpStationRun(MstpStation *station)
{
	takeLock(&station->lock);
	double waitMs = station->isRunning ? step(station) : MSTP_STOPPED;
	bool hasNews = station->hasNews;
	station->hasNews = false;
	giveLock(&station->lock);
	if (hasNews)
		station->port->announce(station->context);
	return waitMs;
}

void mstpStationInit(MstpStation *station, const MstpPort *port, void *context)
{
	memset(station, 0, sizeof(*station));
	station->port = port;
	station->context = context;
	initLock(&station->lock);
}

void mstpStationStart(MstpStation *station, MstpSetup setup)
{
	takeLock(&station->lock);
	station->ranAtMs = station->port->nowMs(station->context);
	mstpNodeStart(&station->node, setup, &gHost, station, station->ranAtMs);
	station->events = (MstpQueue){station->eventBytes, sizeof(station->eventBytes), 0};
	station->replies = (MstpQueue){station->replyBytes, sizeof(station->replyBytes), 0};
	station->hasRequest = station->isLingering = false;
	station->damagedFrames = 0;
	station->isRunning = true;
	giveLock(&station->lock);
	station->port->wake(station->context);
}

void mstpStationStop(MstpStation *station)
{
	takeLock(&station->lock);
	station->isRunning = false;
	giveLock(&station->lock);
}

void mstpStationRequest(MstpStation *station, uint8_t type, uint8_t destination, const uint8_t *data, size_t length)
{
	takeLock(&station->lock);
	mstpBuildFrame(&station->request, type, destination, station->node.setup.mac, data, length);
	station->hasRequest = true;
	giveLock(&station->lock);
	station->port->wake(station->context);
}

void mstpStationWithdraw(MstpStation *station)
{
	takeLock(&station->lock);
	station->hasRequest = false;
	giveLock(&station->lock);
}

void mstpStationReply(MstpStation *station, uint8_t destination, const uint8_t *data, size_t length)
{
	takeLock(&station->lock);
	mstpBuildFrame(&station->scratch, MSTP_DATA, destination, station->node.setup.mac, data, length);
	push(&station->replies, MSTP_REPLY_SENT, station->port->nowMs(station->context), &station->scratch, 0);
	giveLock(&station->lock);
}

MstpEventKind mstpStationTake(MstpStation *station)
{
	takeLock(&station->lock);
	Record record = pop(&station->events, &station->taken.frame);
	giveLock(&station->lock);
	station->taken.ageMs = station->port->nowMs(station->context) - record.atMs;
	return record.kind;
}

MstpStatus mstpStationStatus(MstpStation *station)
{
	takeLock(&station->lock);
	MstpStatus status = {station->damagedFrames, station->node.echoes, station->ranAtMs < station->node.clashUntilMs};
	station->damagedFrames = 0;
	giveLock(&station->lock);
	return status;
}
