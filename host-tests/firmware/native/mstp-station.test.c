#include "check.h"
#include "mstp-frame.c"
#include "mstp-node.c"
#include "mstp-station.c"
#include "pty-port.h"

#include <stdatomic.h>
#include <sys/socket.h>

#define US 0
#define METER 1
#define STRANGER 2

static const MstpSetup gSetup = {.mac = US, .maxMaster = METER, .baud = 115200};

// A station on a time of its own, in a ring with a meter that repeats the data of each request.
static struct {
	MstpStation station;
	double nowMs;
	uint8_t line[8192];
	size_t lineBytes, readBytes;
	int sent[8], announcements;
	bool isMeterSilent;
} gRing;

static void say(uint8_t type, uint8_t destination, uint8_t source, const uint8_t *data, size_t length)
{
	MstpFrame frame;
	mstpBuildFrame(&frame, type, destination, source, data, length);
	if (gRing.readBytes == gRing.lineBytes)
		gRing.readBytes = gRing.lineBytes = 0;
	memcpy(gRing.line + gRing.lineBytes, frame.bytes, frame.length);
	gRing.lineBytes += frame.length;
}

static double ringNowMs(void *context)
{
	return gRing.nowMs;
}

static size_t ringRead(void *context, uint8_t *bytes, size_t room)
{
	size_t length = gRing.lineBytes - gRing.readBytes < room ? gRing.lineBytes - gRing.readBytes : room;
	memcpy(bytes, gRing.line + gRing.readBytes, length);
	gRing.readBytes += length;
	return length;
}

static void ringWrite(void *context, const uint8_t *bytes, size_t length)
{
	uint8_t type = bytes[MSTP_TYPE_AT];
	gRing.sent[type]++;
	if (gRing.isMeterSilent)
		return;
	if (MSTP_POLL_FOR_MASTER == type || MSTP_TOKEN == type)
		say(MSTP_TOKEN == type ? MSTP_TOKEN : MSTP_REPLY_TO_POLL, US, METER, NULL, 0);
	else if (MSTP_DATA_EXPECTING_REPLY == type)
		say(MSTP_DATA, US, METER, bytes + MSTP_HEADER_BYTES, length - MSTP_HEADER_BYTES - 2);
}

static void ringWake(void *context)
{
}

static void ringAnnounce(void *context)
{
	gRing.announcements++;
}

static void runFor(int durationMs)
{
	while (durationMs--) {
		gRing.nowMs++;
		CHECK(mstpStationRun(&gRing.station) <= BEAT_MS);
	}
}

static MstpStation *startRing(void)
{
	static const MstpPort port = {ringNowMs, ringRead, ringWrite, ringWake, ringAnnounce};
	memset(&gRing, 0, sizeof(gRing));
	mstpStationInit(&gRing.station, &port, NULL);
	mstpStationStart(&gRing.station, gSetup);
	runFor(600);
	return &gRing.station;
}

static void ask(MstpStation *station, uint8_t mark, size_t length)
{
	const uint8_t data[MSTP_MAX_DATA_BYTES] = {mark};
	mstpStationRequest(station, MSTP_DATA_EXPECTING_REPLY, METER, data, length);
}

static int takeAll(MstpStation *station, MstpEventKind counted)
{
	int count = 0;
	for (MstpEventKind kind; (kind = mstpStationTake(station));)
		count += kind == counted;
	return count;
}

static void theTokenGoesRoundWithNoWordToJavaScriptAndEventsKnowTheirAge(void)
{
	MstpStation *station = startRing();
	runFor(6000);
	CHECK(gRing.sent[MSTP_TOKEN] > 1000);
	CHECK_EQUAL(gRing.announcements, 0);
	ask(station, 7, 1);
	runFor(6000);
	CHECK_EQUAL(mstpStationTake(station), MSTP_REQUEST_SENT);
	CHECK(station->taken.ageMs > 5990 && station->taken.ageMs <= 6000);
	CHECK_EQUAL(mstpStationTake(station), MSTP_RECEIVED);
	CHECK_EQUAL(station->taken.frame.bytes[MSTP_HEADER_BYTES], 7);
	CHECK_EQUAL(mstpStationTake(station), MSTP_NO_EVENT);
}

static void theTokenWaitsALittleForEachOfFourRequests(void)
{
	MstpStation *station = startRing();
	ask(station, 0, 1);
	while (!gRing.sent[MSTP_DATA_EXPECTING_REPLY])
		runFor(1);
	int tokens = gRing.sent[MSTP_TOKEN];
	for (int request = 2; request <= MSTP_MAX_INFO_FRAMES; request++) {
		runFor(40);
		ask(station, 0, 1);
		runFor(1);
		CHECK_EQUAL(gRing.sent[MSTP_DATA_EXPECTING_REPLY], request);
		CHECK_EQUAL(gRing.sent[MSTP_TOKEN], tokens);
	}
	runFor(5);
	CHECK(gRing.sent[MSTP_TOKEN] > tokens);

	ask(station, 0, 1);
	runFor(10);
	tokens = gRing.sent[MSTP_TOKEN];
	runFor(LINGER_MS);
	CHECK(gRing.sent[MSTP_TOKEN] > tokens);
}

static void aFloodWhileJavaScriptStandsStillCannotCrowdOutOurExchange(void)
{
	MstpStation *station = startRing();
	const uint8_t data[MSTP_MAX_DATA_BYTES] = {0};
	for (int frame = 0; frame < 300; frame++) {
		say(MSTP_DATA, frame % 2 ? MSTP_BROADCAST : US, STRANGER, data, frame < 100 ? sizeof(data) : 1);
		runFor(1);
	}
	ask(station, 9, MSTP_MAX_DATA_BYTES);
	runFor(2000);
	CHECK_EQUAL(gRing.sent[MSTP_DATA_EXPECTING_REPLY], 1);
	// With the queue full, the next must wait: it could go without JavaScript being told.
	ask(station, 10, 1);
	runFor(100);
	CHECK_EQUAL(gRing.sent[MSTP_DATA_EXPECTING_REPLY], 1);
	CHECK_EQUAL(takeAll(station, MSTP_REQUEST_SENT), 1);
	CHECK_EQUAL(station->taken.frame.bytes[MSTP_HEADER_BYTES], 9);
	CHECK_EQUAL(station->taken.frame.bytes[MSTP_SOURCE_AT], METER);
	runFor(100);
	CHECK_EQUAL(gRing.sent[MSTP_DATA_EXPECTING_REPLY], 2);
}

static void whatIsWithdrawnOrTooOldOrTooMuchIsNotSent(void)
{
	MstpStation *station = startRing();
	const uint8_t data[200] = {0};
	ask(station, 0, 1);
	mstpStationWithdraw(station);
	for (int reply = 0; reply < 10; reply++)
		mstpStationReply(station, STRANGER, data, sizeof(data));
	runFor(200);
	CHECK_EQUAL(gRing.sent[MSTP_DATA_EXPECTING_REPLY], 0);
	CHECK_EQUAL(gRing.sent[MSTP_DATA], 2);

	mstpStationReply(station, STRANGER, data, sizeof(data));
	gRing.nowMs += REPLY_LIFE_MS;
	runFor(5000);
	CHECK_EQUAL(gRing.sent[MSTP_DATA], 2);
}

static void afterAFlashEraseTheReplyCountsAndALateTokenIsLeft(void)
{
	MstpStation *station = startRing();
	ask(station, 0, 1);
	while (!gRing.sent[MSTP_DATA_EXPECTING_REPLY])
		runFor(1);
	gRing.nowMs += 400;
	runFor(1);
	CHECK_EQUAL(mstpStationTake(station), MSTP_REQUEST_SENT);
	CHECK_EQUAL(mstpStationTake(station), MSTP_RECEIVED);

	int tokens = gRing.sent[MSTP_TOKEN];
	while (tokens == gRing.sent[MSTP_TOKEN])
		runFor(1);
	gRing.nowMs += 45;
	runFor(10);
	CHECK_EQUAL(gRing.sent[MSTP_TOKEN], tokens + 1);
}

static void silenceDamageAndAClashAreTold(void)
{
	MstpStation *station = startRing();
	gRing.isMeterSilent = true;
	ask(station, 0, 1);
	runFor(1000);
	CHECK_EQUAL(takeAll(station, MSTP_NO_REPLY), 1);
	say(MSTP_TOKEN, US, METER, NULL, 0);
	gRing.line[gRing.lineBytes - 1] ^= 1;
	say(MSTP_TOKEN, METER, US, NULL, 0);
	runFor(1);
	MstpStatus status = mstpStationStatus(station);
	CHECK(1 == status.damagedFrames && status.isClashing);
	runFor(10001);
	status = mstpStationStatus(station);
	CHECK(0 == status.damagedFrames && !status.isClashing);
}

// Two stations on threads, for the thread sanitizer. Nothing here depends on how long a step takes.

static atomic_int gAnnouncements;

static void countAnnouncement(void *context)
{
	gAnnouncements++;
}

static void twoStationsOnThreadsAnswerEachOtherThroughRestarts(void)
{
	static const MstpPort functions = {ptyNowMs, ptyRead, ptyWrite, ptyWake, countAnnouncement};
	static PtyPort ours, theirs;
	int ends[2];
	CHECK(0 == socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	ptyStart(&ours, ends[0], &functions);
	ptyStart(&theirs, ends[1], &functions);
	mstpStationStart(&theirs.station, (MstpSetup){METER, METER, 115200, 40});
	for (int mark = 0; mark < 60; mark++) {
		if (0 == mark % 20) {
			mstpStationStop(&ours.station);
			mstpStationStart(&ours.station, (MstpSetup){US, METER, 115200, 40});
		}
		bool isAnswered = false;
		for (int waited = 0; !isAnswered; waited++, usleep(1000)) {
			CHECK(waited < 100000);
			if (0 == waited % 1000)
				ask(&ours.station, mark, 100);
			const uint8_t *asked = theirs.station.taken.frame.bytes, *answered = ours.station.taken.frame.bytes;
			if (MSTP_RECEIVED == mstpStationTake(&theirs.station))
				mstpStationReply(&theirs.station, US, asked + MSTP_HEADER_BYTES, 1);
			isAnswered = MSTP_RECEIVED == mstpStationTake(&ours.station) && mark == answered[MSTP_HEADER_BYTES];
			mstpStationStatus(&ours.station);
		}
		mstpStationWithdraw(&ours.station);
	}
	CHECK(gAnnouncements >= 60);
	mstpStationStop(&ours.station);
	mstpStationStop(&theirs.station);
}

int main(void)
{
	RUN(theTokenGoesRoundWithNoWordToJavaScriptAndEventsKnowTheirAge);
	RUN(theTokenWaitsALittleForEachOfFourRequests);
	RUN(aFloodWhileJavaScriptStandsStillCannotCrowdOutOurExchange);
	RUN(whatIsWithdrawnOrTooOldOrTooMuchIsNotSent);
	RUN(afterAFlashEraseTheReplyCountsAndALateTokenIsLeft);
	RUN(silenceDamageAndAClashAreTold);
	RUN(twoStationsOnThreadsAnswerEachOtherThroughRestarts);
}
