#include "xsAll.h"
#include "xs.h"
#include <glib.h>

extern xsMachine *gMachine;

gint64 hostNowMs(void);
void hostStartTimers(void);
// Runs this much of the firmware's time without waiting, and then reports.
void hostSkipIdleTime(gint64 durationMs);
// Lets time pass with nothing done. It is owed until it comes to a millisecond; true if the clock has moved.
gboolean hostPassTime(gint64 durationUs);
// Prints the figures since the last report, as a line of JSON.
void hostReport(void);
void hostPrintCensus(void);
// Just after a collection.
long hostChunkBytesOnBoard(void);
