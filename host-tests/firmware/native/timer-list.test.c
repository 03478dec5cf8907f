#include "check.h"
#include <stdbool.h>

// What the SDK declares for the list.
typedef struct modTimerRecord *modTimer;
typedef void (*modTimerCallback)(modTimer timer, void *refcon, int refconSize);

// The tick count wraps during the first test.
static uint32_t gNowMs = UINT32_MAX - 14;
static bool gHasMessage;
#define modMilliseconds() gNowMs
#define isMessageWaiting() gHasMessage

#include "timer-list.c"

static char gFired[16];

static void note(modTimer timer, void *refcon, int refconSize)
{
	strncat(gFired, refcon, refconSize);
}

static modTimer set(char name, int delayMs, int intervalMs, modTimerCallback callback)
{
	return modTimerAdd(delayMs, intervalMs, callback, &name, 1);
}

// Whether so many turns fire just these timers, in this order.
static bool fires(int turns, const char *names)
{
	gFired[0] = 0;
	while (turns-- > 0)
		modTimersExecute();
	return 0 == strcmp(gFired, names);
}

static void aTurnFiresOneTimerAndTheSoonestFirst(void)
{
	set('c', 20, 0, note);
	set('a', 10, 0, note);
	set('b', 10, 0, note);
	CHECK_EQUAL(modTimersNext(), 10);
	gNowMs += 9;
	CHECK(fires(3, ""));
	gNowMs += 50;
	set('d', 0, 0, note);
	CHECK(fires(1, "a"));
	CHECK_EQUAL(modTimersNext(), 0);
	CHECK(fires(5, "bcd"));
	CHECK_EQUAL(modTimersNext(), LONGEST_WAIT_MS);
}

static void theLongestDelayDoesNotPassAnOverdueTimer(void)
{
	set('a', 0, 0, note);
	gNowMs += 100;
	modTimer far = set('b', INT32_MAX, 0, note);
	CHECK(fires(2, "a"));
	CHECK_EQUAL(modTimersNext(), LONGEST_WAIT_MS);
	modTimerRemove(far);
}

static void aWaitingMessageGetsNoTimeForOthers(void)
{
	gHasMessage = true;
	CHECK_EQUAL(modTimersNext(), 0);
	gHasMessage = false;
}

static void aRepeatingTimerKeepsItsBeatUntilItIsPaused(void)
{
	modTimer timer = set('r', 10, 10, note);
	gNowMs += 13;
	CHECK(fires(2, "r"));
	CHECK_EQUAL(modTimersNext(), 7);
	modTimerUnschedule(timer);
	gNowMs += 100;
	CHECK(fires(2, ""));
	modTimerReschedule(timer, 5, 0);
	gNowMs += 100;
	CHECK(fires(3, "r"));
}

static modTimer gOther;

static void removeBoth(modTimer timer, void *refcon, int refconSize)
{
	modTimerRemove(timer);
	modTimerRemove(gOther);
	// The SDK's callback reads its record after the script has run.
	note(timer, modTimerGetRefcon(timer), refconSize);
	CHECK_EQUAL(modTimerGetSecondInterval(timer), 1);
}

static void aCallbackMayRemoveItsOwnTimerAndOneThatIsDue(void)
{
	set('a', 0, 1, removeBoth);
	gOther = set('b', 0, 0, note);
	gNowMs += 10;
	CHECK(fires(3, "a"));
	CHECK(!gFirst);
}

int main(void)
{
	RUN(aTurnFiresOneTimerAndTheSoonestFirst);
	RUN(theLongestDelayDoesNotPassAnOverdueTimer);
	RUN(aWaitingMessageGetsNoTimeForOthers);
	RUN(aRepeatingTimerKeepsItsBeatUntilItIsPaused);
	RUN(aCallbackMayRemoveItsOwnTimerAndOneThatIsDue);
}
