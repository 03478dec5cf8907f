// Runs the firmware with a fixed heap: firmware CHUNK_BYTES SLOTS STACK_SLOTS. It takes commands on standard input:
//   report     the heap and the turns since the last report
//   skip MS    as hostSkipIdleTime
//   sample N   collect garbage after every Nth turn, to find the most that is ever alive; 0 for never
// With METERGATE_STRETCH=N in the environment, each turn lasts N times its processor time, and is reported so.
// With CENSUS_ABOVE=SLOTS or CENSUS_ABOVE_BYTES=BYTES in the environment, each new peak above that prints what the heap holds.

#include "host.h"
#include "mc.xs.h"
#include <signal.h>
#include <sys/resource.h>

#define LONG_TURN_US 50000
#define PAINT 0x7e

xsMachine *gMachine;
static struct { long slots, chunkBytes, turns, longTurns, longestTurnUs; } gPeak;
static long gSampleEvery, gStretch = 1;

static long cpuUs(void)
{
	struct timespec time;
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

// Since the start, and without the kernel's TCP and pipes: on a board, other tasks do that work.
static long userUs(void)
{
	struct rusage usage;
	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_utime.tv_sec * 1000000 + usage.ru_utime.tv_usec;
}

static gboolean isNewPeak(long used, long peak, const char *threshold)
{
	return used > peak && getenv(threshold) && used > atol(getenv(threshold));
}

static void sampleHeap(void)
{
	xsBeginHost(gMachine);
	xsCollectGarbage();
	xsEndHost(gMachine);
	long chunkBytes = hostChunkBytesOnBoard();
	if (isNewPeak(gMachine->currentHeapCount, gPeak.slots, "CENSUS_ABOVE") || isNewPeak(chunkBytes, gPeak.chunkBytes, "CENSUS_ABOVE_BYTES"))
		hostPrintCensus();
	gPeak.slots = MAX(gPeak.slots, gMachine->currentHeapCount);
	gPeak.chunkBytes = MAX(gPeak.chunkBytes, chunkBytes);
}

// The stack was painted at the start, and grows downwards. XS uses its far end as scratch, so the search is from the top.
static long deepestStackSlots(void)
{
	txSlot *deepest = gMachine->stack;
	for (txSlot *slot = deepest; slot >= gMachine->stackBottom && deepest - slot < 64; slot--) {
		if (PAINT != slot->kind)
			deepest = slot;
	}
	return gMachine->stackTop - deepest;
}

void hostReport(void)
{
	sampleHeap();
	printf("{\"slots\":%d,\"chunkBytes\":%ld,\"keys\":%d,\"stackSlots\":%ld,\"peakSlots\":%ld,\"peakChunkBytes\":%ld,"
		"\"turns\":%ld,\"longTurns\":%ld,\"longestTurnUs\":%ld,\"userUs\":%ld}\n",
		gMachine->currentHeapCount, hostChunkBytesOnBoard(), gMachine->keyIndex - gMachine->keyOffset, deepestStackSlots(), gPeak.slots,
		gPeak.chunkBytes, gPeak.turns, gPeak.longTurns, gPeak.longestTurnUs, gStretch * userUs());
	fflush(stdout);
	memset(&gPeak, 0, sizeof(gPeak));
}

// A turn is what runs between two waits. One that allocated nothing ran no JavaScript, and is not counted.
static gint waitBetweenTurns(GPollFD *descriptors, guint count, gint timeoutMs)
{
	static long turnStartUs;
	static txSlot *freeSlots;
	if (turnStartUs && freeSlots != gMachine->freeHeap) {
		long ownUs = cpuUs() - turnStartUs, tookUs = gStretch * ownUs;
		gPeak.longTurns += tookUs > LONG_TURN_US;
		gPeak.longestTurnUs = MAX(gPeak.longestTurnUs, tookUs);
		if (++gPeak.turns, gSampleEvery && 0 == gPeak.turns % gSampleEvery)
			sampleHeap();
		if (hostPassTime(tookUs - ownUs))
			timeoutMs = 0;
	}
	gint ready = g_poll(descriptors, count, timeoutMs);
	freeSlots = gMachine->freeHeap;
	turnStartUs = cpuUs();
	return ready;
}

static gboolean takeCommand(GIOChannel *channel, GIOCondition condition, gpointer data)
{
	char line[64];
	long durationMs;
	if (!fgets(line, sizeof(line), stdin))
		exit(0);
	if (1 == sscanf(line, "skip %ld", &durationMs))
		hostSkipIdleTime(durationMs);
	else if (1 != sscanf(line, "sample %ld", &gSampleEvery))
		hostReport();
	return G_SOURCE_CONTINUE;
}

void fxAbort(xsMachine *the, int status)
{
	fprintf(stderr, "XS abort: %s\n", fxAbortString(status));
	for (txSlot *frame = the->frame; frame; frame = frame->next) {
		char name[128] = "";
		fxBufferFrameName(the, name, sizeof(name), frame, "");
		fprintf(stderr, "  at %s\n", name);
	}
	if (XS_UNHANDLED_EXCEPTION_EXIT == status || XS_UNHANDLED_REJECTION_EXIT == status)
		fprintf(stderr, "%s\n", xsToString(xsException));
	exit(70);
}

int main(int count, char **arguments)
{
	txPreparation *preparation = xsPreparation();
	txCreation creation = preparation->creation;
	creation.initialChunkSize = atoi(arguments[1]);
	creation.initialHeapCount = atoi(arguments[2]);
	creation.stackCount = atoi(arguments[3]);
	creation.incrementalChunkSize = creation.incrementalHeapCount = creation.staticSize = 0;
	if (getenv("METERGATE_STRETCH"))
		gStretch = MAX(1, atoi(getenv("METERGATE_STRETCH")));
	signal(SIGPIPE, SIG_IGN);
	setvbuf(stdin, NULL, _IONBF, 0);

	gMachine = fxPrepareMachine(&creation, preparation, "metergate", NULL, NULL);
	for (txSlot *slot = gMachine->stackBottom; slot < gMachine->stack; slot++)
		slot->kind = PAINT;
	hostStartTimers();
	xsBeginHost(gMachine);
	xsResult = xsImportNow("main");
	xsCallFunction0(xsGet(xsResult, xsID("default")), xsGlobal);
	xsEndHost(gMachine);

	g_io_add_watch(g_io_channel_unix_new(0), G_IO_IN | G_IO_HUP, takeCommand, NULL);
	g_main_context_set_poll_func(NULL, waitBetweenTurns);
	g_main_loop_run(g_main_loop_new(NULL, FALSE));
}
