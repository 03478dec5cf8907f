// Debounces and counts the samples of one contact. It runs in an interrupt while the flash cache is off, so it is all
// inlined into its caller, and uses no table, no library call and no floating point.

#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PULSE_INLINE static inline __attribute__((always_inline))

// Samples come every millisecond. Two that are further apart than this, and than the debounce time, may hide a pulse.
#define PULSE_LATE_SAMPLE_US 3000
// Chatter for this many debounce times may hide a pulse and its pause: at the default of 10 ms, S0's 30 ms each.
#define PULSE_CHATTER_DEBOUNCES 6
// Chatter that goes on is a lapse again so often, and so shows in every billing period that it touches.
#define PULSE_CHATTER_REPEAT_US 10000000

typedef struct {
	int64_t count;
	// How often the count may have fallen short.
	uint32_t lapses;
	// When the latest pulse that was counted began.
	int64_t lastAtUs;

	int32_t debounceUs;
	// The level after debouncing, and that of the latest sample.
	bool isOn, isClosed;
	// Whether the level has changed since it last stood for a whole debounce time.
	bool isUnsettled;
	int64_t sampledAtUs, changedAtUs, unsettledAtUs, chatterDueAtUs;
	// How long the level has differed from `isOn` in all, while unsettled.
	int64_t awayUs;
} PulseFilter;

// A contact that is closed at the start is not a pulse: it may have been counted before a restart.
PULSE_INLINE void pulseFilterStart(PulseFilter *filter, int32_t debounceMs, bool isClosed, int64_t nowUs)
{
	*filter = (PulseFilter){.debounceUs = 1000 * debounceMs, .isOn = isClosed, .isClosed = isClosed, .sampledAtUs = nowUs};
}

PULSE_INLINE void pulseFilterChange(PulseFilter *filter, int64_t nowUs)
{
	if (!filter->isUnsettled) {
		filter->isUnsettled = true;
		filter->unsettledAtUs = nowUs;
		filter->chatterDueAtUs = nowUs + PULSE_CHATTER_DEBOUNCES * filter->debounceUs;
		filter->awayUs = 0;
	}
	else if (filter->isClosed != filter->isOn)
		filter->awayUs += nowUs - filter->changedAtUs;
	if (nowUs >= filter->chatterDueAtUs) {
		filter->lapses++;
		filter->chatterDueAtUs = nowUs + PULSE_CHATTER_REPEAT_US;
	}
	filter->isClosed = !filter->isClosed;
	filter->changedAtUs = nowUs;
}

PULSE_INLINE void pulseFilterSettle(PulseFilter *filter)
{
	filter->isUnsettled = false;
	if (filter->isClosed == filter->isOn) {
		// Long enough for a pulse or a pause in all, but never at a stretch.
		if (filter->awayUs > filter->debounceUs)
			filter->lapses++;
		return;
	}
	filter->isOn = filter->isClosed;
	if (filter->isOn) {
		filter->count++;
		filter->lastAtUs = filter->unsettledAtUs;
	}
}

PULSE_INLINE void pulseFilterSample(PulseFilter *filter, bool isClosed, int64_t nowUs)
{
	int64_t blindUs = nowUs - filter->sampledAtUs;
	filter->sampledAtUs = nowUs;
	if (blindUs > PULSE_LATE_SAMPLE_US && blindUs >= filter->debounceUs)
		filter->lapses++;
	if (isClosed != filter->isClosed)
		pulseFilterChange(filter, nowUs);
	// Half a sample's grace, or the interrupt's jitter would now and then ask for one sample more.
	else if (filter->isUnsettled && nowUs - filter->changedAtUs >= filter->debounceUs - 500)
		pulseFilterSettle(filter);
}
