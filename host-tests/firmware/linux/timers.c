// Timers on a clock that can skip idle time, and whose signed tick count wraps ten seconds after the start.

#include "host.h"

#define MAX_TIMERS 256
#define LONGEST_CREDIT_US 10000

typedef struct {
	gint64 dueMs;
	// 0 while the place is free. Of two that are due together, the earlier one fires first.
	gint64 number;
	xsSlot callback;
	xsSlot handle;
} Timer;

static Timer gTimers[MAX_TIMERS];
static gint64 gTimersMade, gSkippedMs, gSkipUntilMs;

gint64 hostNowMs(void)
{
	static gint64 startMs;
	if (!startMs)
		startMs = g_get_monotonic_time() / 1000;
	return g_get_monotonic_time() / 1000 - startMs + gSkippedMs;
}

void hostSkipIdleTime(gint64 durationMs)
{
	gSkipUntilMs = hostNowMs() + durationMs;
}

gboolean hostPassTime(gint64 durationUs)
{
	static gint64 owedUs;
	gint64 wholeMs = (owedUs += durationUs) / 1000;
	if (wholeMs <= 0)
		return FALSE;
	if (gSkipUntilMs) {
		gSkippedMs += wholeMs;
		owedUs -= 1000 * wholeMs;
	}
	else {
		gint64 startUs = g_get_monotonic_time();
		g_usleep(owedUs);
		// A busy machine oversleeps, which the next turns make up for.
		owedUs -= g_get_monotonic_time() - startUs;
		owedUs = MAX(-LONGEST_CREDIT_US, owedUs);
	}
	return TRUE;
}

static Timer *nextTimer(void)
{
	Timer *next = NULL;
	for (Timer *timer = gTimers; timer < gTimers + MAX_TIMERS; timer++) {
		if (timer->number && (!next || timer->dueMs < next->dueMs || (timer->dueMs == next->dueMs && timer->number < next->number)))
			next = timer;
	}
	return next;
}

static void release(xsMachine *the, Timer *timer)
{
	timer->number = 0;
	xsSetHostData(timer->handle, NULL);
	xsForget(timer->callback);
	xsForget(timer->handle);
}

// The clock is read once: MAX evaluates its argument twice, and a timeout of -1 would wait for ever.
static gint64 untilDueMs(const Timer *timer)
{
	gint64 leftMs = timer->dueMs - hostNowMs();
	return MAX(0, leftMs);
}

static gboolean isDue(GSource *source, gint *timeoutMs)
{
	Timer *timer = nextTimer();
	*timeoutMs = !timer ? -1 : gSkipUntilMs ? 0 : untilDueMs(timer);
	return 0 == *timeoutMs;
}

static gboolean fire(GSource *source, GSourceFunc unused, gpointer data)
{
	Timer *timer = nextTimer();
	gSkippedMs += untilDueMs(timer);
	xsBeginHost(gMachine);
	xsResult = xsAccess(timer->callback);
	release(the, timer);
	xsCallFunction0(xsResult, xsGlobal);
	xsEndHost(gMachine);
	if (gSkipUntilMs && hostNowMs() >= gSkipUntilMs) {
		gSkipUntilMs = 0;
		hostReport();
	}
	return G_SOURCE_CONTINUE;
}

void hostStartTimers(void)
{
	static GSourceFuncs functions = {.prepare = isDue, .dispatch = fire};
	GSource *source = g_source_new(&functions, sizeof(GSource));
	// After promise jobs, or time would be skipped while work is pending.
	g_source_set_priority(source, G_PRIORITY_DEFAULT_IDLE);
	g_source_attach(source, NULL);
}

void xs_linux_setTimer(xsMachine *the)
{
	Timer *timer = gTimers;
	while (timer->number) {
		if (++timer == gTimers + MAX_TIMERS)
			xsUnknownError("too many timers");
	}
	xsResult = xsNewHostObject(NULL);
	xsSetHostData(xsResult, timer);
	*timer = (Timer){hostNowMs() + xsToInteger(xsArg(1)), ++gTimersMade, xsArg(0), xsResult};
	xsRemember(timer->callback);
	xsRemember(timer->handle);
}

void xs_linux_clearTimer(xsMachine *the)
{
	Timer *timer = xsGetHostData(xsArg(0));
	if (timer)
		release(the, timer);
}

void xs_linux_ticks(xsMachine *the)
{
	xsResult = xsInteger((int32_t)(uint32_t)(hostNowMs() + INT32_MAX - 10000));
}

// The SDK's Linux sockets move 1.5 KB at each of these timers, every 20 ms. A board's are not that slow.
guint g_timeout_add(guint intervalMs, GSourceFunc function, gpointer data)
{
	return g_timeout_add_full(G_PRIORITY_DEFAULT, MIN(intervalMs, 2), function, data, NULL);
}
