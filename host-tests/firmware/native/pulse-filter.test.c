#include "check.h"
#include "pulse-filter.h"

#define MS 1000

// A contact in microseconds, sampled as by the tick interrupt: every millisecond, up to 200 us late.
static struct {
	PulseFilter filter;
	int64_t nowUs, tickUs, sampleAtUs, blindUntilUs;
	uint32_t seed;
} gBench;

static void start(int debounceMs, bool isClosed, uint32_t seed)
{
	// Past what 32 bits of milliseconds hold.
	int64_t startUs = 5000000000LL * MS;
	gBench = (typeof(gBench)){.nowUs = startUs, .tickUs = startUs, .sampleAtUs = startUs, .seed = seed};
	pulseFilterStart(&gBench.filter, debounceMs, isClosed, startUs);
}

static uint32_t below(uint32_t limit)
{
	return randomBelow(&gBench.seed, limit);
}

static void hold(bool isClosed, int64_t durationUs)
{
	for (gBench.nowUs += durationUs; gBench.sampleAtUs < gBench.nowUs; gBench.sampleAtUs = (gBench.tickUs += MS) + below(200)) {
		if (gBench.sampleAtUs >= gBench.blindUntilUs)
			pulseFilterSample(&gBench.filter, isClosed, gBench.sampleAtUs);
	}
}

// The contact goes to `isClosed`, and flies back and forth for this long.
static void bounce(bool isClosed, int64_t durationUs)
{
	for (int64_t endUs = gBench.nowUs + durationUs; gBench.nowUs < endUs; isClosed = !isClosed) {
		int64_t flightUs = 20 + below(1500);
		hold(isClosed, flightUs < endUs - gBench.nowUs ? flightUs : endUs - gBench.nowUs);
	}
}

static void pulse(int64_t onUs, int64_t offUs, int64_t mostBounceUs)
{
	for (int isClosed = 1; isClosed >= 0; isClosed--) {
		int64_t bounceUs = below(mostBounceUs + 1);
		bounce(isClosed, bounceUs);
		hold(isClosed, (isClosed ? onUs : offUs) - bounceUs);
	}
}

static void everyPulseOfABouncingContactCountsOnce(void)
{
	start(10, false, 1);
	for (int done = 0; done < 100000; done++)
		pulse(30 * MS + below(2) * below(70 * MS), 30 * MS + below(2) * below(70 * MS), 9 * MS);
	CHECK_EQUAL(gBench.filter.count, 100000);
	CHECK_EQUAL(gBench.filter.lapses, 0);
}

static void pulsesOfTwiceTheDebounceTimeCountAtEverySetting(void)
{
	for (int debounceMs = 1; debounceMs <= 500; debounceMs += debounceMs < 20 ? 1 : 60) {
		start(debounceMs, false, debounceMs);
		for (int done = 0; done < 500; done++)
			pulse(2 * debounceMs * MS + 200, 2 * debounceMs * MS + 200 + below(MS), 0);
		CHECK_EQUAL(gBench.filter.count, 500);
		CHECK_EQUAL(gBench.filter.lapses, 0);
	}
}

static void spikesNeitherMakeNorSplitAPulse(void)
{
	start(10, false, 2);
	for (int done = 0; done < 2000; done++) {
		hold(true, 50 + below(8 * MS));
		hold(false, 20 * MS);
		hold(true, 20 * MS);
		hold(false, 50 + below(8 * MS));
		hold(true, 20 * MS);
		hold(false, 20 * MS);
	}
	CHECK_EQUAL(gBench.filter.count, 2000);
	CHECK_EQUAL(gBench.filter.lapses, 0);
}

static void aPulseIsDatedByItsFirstEdgeAndOneUnderWayAtTheStartIsLeftOut(void)
{
	start(10, true, 3);
	hold(true, 50 * MS);
	hold(false, 50 * MS);
	CHECK_EQUAL(gBench.filter.count, 0);
	int64_t edgeUs = gBench.nowUs;
	hold(true, 2 * MS);
	hold(false, 4 * MS);
	hold(true, 30 * MS);
	CHECK_EQUAL(gBench.filter.count, 1);
	CHECK(gBench.filter.lastAtUs >= edgeUs && gBench.filter.lastAtUs < edgeUs + 1200);
}

static void aWornContactThatNeverClosesForLongIsALapse(void)
{
	start(10, false, 4);
	for (int part = 0; part < 4; part++) {
		hold(true, 6 * MS);
		hold(false, 2 * MS);
	}
	hold(false, 100 * MS);
	CHECK_EQUAL(gBench.filter.count, 0);
	CHECK_EQUAL(gBench.filter.lapses, 1);
}

static void chatterIsALapseForAsLongAsItLastsAndCountingGoesOnAfterIt(void)
{
	start(10, false, 5);
	for (uint32_t minute = 0; minute < 3; minute++) {
		uint32_t before = gBench.filter.lapses;
		for (int done = 0; done < 6000; done++)
			pulse(5 * MS, 5 * MS, 0);
		CHECK_EQUAL(gBench.filter.lapses - before, 6);
	}
	hold(false, 100 * MS);
	pulse(30 * MS, 30 * MS, 5 * MS);
	CHECK_EQUAL(gBench.filter.count, 1);
}

static void withTheInterruptHeldOffACountIsExactOrHasALapse(void)
{
	int shortCounts = 0, unharmed = 0;
	for (uint32_t round = 1; round <= 5000; round++) {
		start(10, false, 7919 * round);
		for (int done = 0; done < 8; done++) {
			hold(false, below(20 * MS));
			if (3 == done) {
				hold(true, 1 + below(12 * MS));
				gBench.blindUntilUs = gBench.nowUs + below(round % 2 ? 8 * MS : 300 * MS);
			}
			pulse(30 * MS, 30 * MS, 3 == done ? 0 : 5 * MS);
		}
		hold(false, 400 * MS);
		CHECK(8 == gBench.filter.count || (gBench.filter.count < 8 && gBench.filter.lapses > 0));
		shortCounts += gBench.filter.count < 8;
		unharmed += 0 == gBench.filter.lapses;
	}
	CHECK(shortCounts > 1000 && unharmed >= 2500);
}

int main(void)
{
	RUN(everyPulseOfABouncingContactCountsOnce);
	RUN(pulsesOfTwiceTheDebounceTimeCountAtEverySetting);
	RUN(spikesNeitherMakeNorSplitAPulse);
	RUN(aPulseIsDatedByItsFirstEdgeAndOneUnderWayAtTheStartIsLeftOut);
	RUN(aWornContactThatNeverClosesForLongIsALapse);
	RUN(chatterIsALapseForAsLongAsItLastsAndCountingGoesOnAfterIt);
	RUN(withTheInterruptHeldOffACountIsExactOrHasALapse);
}
