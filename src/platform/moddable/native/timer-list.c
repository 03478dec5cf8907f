// The list of timers behind the SDK's Timer module. The SDK's own runs all that are due, and then all messages that wait,
// so an erase of flash and a reply add up to one long turn. With this one, its loop takes one timer and one message in turn.
// Only the JavaScript task has timers, so there is no lock.

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#ifdef ESP_PLATFORM
	#include "xsAll.h"
	#include "xsHost.h"
	#include "modTimer.h"

	extern txMachine *gThe;
	#define isMessageWaiting() (uxQueueMessagesWaiting(gThe->msgQueue) > 0)

void modTimerDelayMS(uint32_t durationMs)
{
	modDelayMilliseconds(durationMs);
}
#endif

#define LONGEST_WAIT_MS 3600000
// In place of an interval: the timer has no time, and is kept until it gets one.
#define PAUSED (-1)

struct modTimerRecord {
	modTimer next;
	uint32_t dueMs;
	// 0 for a timer that fires once.
	int intervalMs;
	modTimerCallback callback;
	int refconSize;
	uint32_t refcon[];
};

// Soonest first, and of those that are due together, the one that was set first.
static modTimer gFirst;
// Its callback is running. It has to outlast that, even if it is removed meanwhile.
static modTimer gFiring;
static bool gIsFiringRemoved;

static void takeOut(modTimer timer)
{
	modTimer *link = &gFirst;
	while (*link && *link != timer)
		link = &(*link)->next;
	if (*link)
		*link = timer->next;
}

// The tick count wraps, so times are compared by their distance from now.
static int32_t msUntil(modTimer timer, uint32_t nowMs)
{
	return (int32_t)(timer->dueMs - nowMs);
}

static void putIn(modTimer timer, uint32_t dueMs)
{
	uint32_t nowMs = modMilliseconds();
	modTimer *link = &gFirst;
	timer->dueMs = dueMs;
	while (*link && msUntil(*link, nowMs) <= msUntil(timer, nowMs))
		link = &(*link)->next;
	timer->next = *link;
	*link = timer;
}

modTimer modTimerAdd(int delayMs, int intervalMs, modTimerCallback callback, void *refcon, int refconSize)
{
	modTimer timer = malloc(sizeof(*timer) + refconSize);
	if (!timer)
		return NULL;
	*timer = (struct modTimerRecord){.intervalMs = intervalMs, .callback = callback, .refconSize = refconSize};
	memcpy(timer->refcon, refcon, refconSize);
	putIn(timer, modMilliseconds() + delayMs);
	return timer;
}

void modTimerReschedule(modTimer timer, int delayMs, int intervalMs)
{
	takeOut(timer);
	timer->intervalMs = intervalMs;
	putIn(timer, modMilliseconds() + delayMs);
}

void modTimerUnschedule(modTimer timer)
{
	takeOut(timer);
	timer->intervalMs = PAUSED;
}

void modTimerRemove(modTimer timer)
{
	takeOut(timer);
	if (timer == gFiring)
		gIsFiringRemoved = true;
	else
		free(timer);
}

int modTimerGetSecondInterval(modTimer timer)
{
	return timer->intervalMs;
}

void *modTimerGetRefcon(modTimer timer)
{
	return timer->refcon;
}

void modTimersExecute(void)
{
	modTimer timer = gFirst;
	if (!timer || msUntil(timer, modMilliseconds()) > 0)
		return;
	gFirst = timer->next;
	if (timer->intervalMs > 0)
		putIn(timer, timer->dueMs + timer->intervalMs);
	gFiring = timer;
	gIsFiringRemoved = false;
	timer->callback(timer, timer->refcon, timer->refconSize);
	gFiring = NULL;
	if (gIsFiringRemoved || 0 == timer->intervalMs)
		modTimerRemove(timer);
}

// How long the loop may wait for messages, and go on with them. Given no time, it takes one.
int modTimersNext(void)
{
	if (isMessageWaiting())
		return 0;
	int32_t waitMs = gFirst ? msUntil(gFirst, modMilliseconds()) : LONGEST_WAIT_MS;
	return waitMs < 0 ? 0 : waitMs > LONGEST_WAIT_MS ? LONGEST_WAIT_MS : waitMs;
}
