// Our sockets on Linux's, with this thread in the engine's place and as the peer.

#define LINGER_MS 2000
#include "check.h"
#include "lookup.c"
#include "socket-table.c"
#include "socket-watcher.c"
#include "sockets.c"

#include <dirent.h>
#include <semaphore.h>

static sem_t gMessages;
static atomic_int gPending;

static void post(void)
{
	CHECK_EQUAL(++gPending, 1);
	sem_post(&gMessages);
}

// 0 if none comes in this time.
static int takeEvent(int *handle, int withinMs)
{
	struct timespec until;
	clock_gettime(CLOCK_REALTIME, &until);
	long nanoseconds = until.tv_nsec + withinMs % 1000 * 1000000L;
	until = (struct timespec){until.tv_sec + withinMs / 1000 + nanoseconds / 1000000000, nanoseconds % 1000000000};
	for (int event; 0 == sem_timedwait(&gMessages, &until);) {
		gPending--;
		if ((event = socketsTakeEvent(handle)))
			return event;
	}
	return 0;
}

// Passes over readiness, unless that is what is wanted.
static void expect(int wantedHandle, int wanted)
{
	for (int handle, event;;) {
		CHECK((event = takeEvent(&handle, 20000)));
		if (handle == wantedHandle && event == wanted)
			return;
		CHECK_EQUAL(event, SOCKET_READY);
	}
}

static uint16_t portOf(int handle)
{
	struct sockaddr_in local;
	getsockname(unlocked(lockedSocket(handle)->descriptor), (struct sockaddr *)&local, &(socklen_t){sizeof(local)});
	return ntohs(local.sin_port);
}

static int dial(uint16_t port)
{
	const struct sockaddr_in to = endpointOf(INADDR_LOOPBACK, port);
	int peer = socket(AF_INET, SOCK_STREAM, 0);
	setOption(peer, SOL_SOCKET, SO_RCVBUF, 2048);
	CHECK(0 == connect(peer, (const struct sockaddr *)&to, sizeof(to)));
	return peer;
}

static void reset(int peer)
{
	setsockopt(peer, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
	close(peer);
}

static int openDescriptors(void)
{
	int count = 0;
	DIR *folder = opendir("/proc/self/fd");
	while (readdir(folder))
		count++;
	closedir(folder);
	return count;
}

static int gListener;
static int gIdleDescriptors;

static int connected(int *peer)
{
	*peer = dial(portOf(gListener));
	expect(gListener, SOCKET_READY);
	int handle = socketsAccept(gListener);
	CHECK(handle >= 0);
	setOption(unlocked(lockedSocket(handle)->descriptor), SOL_SOCKET, SO_SNDBUF, 2048);
	return handle;
}

static void expectAllReleased(void)
{
	for (int waits = 0; openDescriptors() != gIdleDescriptors; waits++) {
		CHECK(waits < 2000);
		usleep(10000);
	}
}

// Writes a known pattern until there is no room, and gives its length.
static int fill(int handle)
{
	uint8_t bytes[SOCKETS_WRITE_BYTES];
	int written = 0;
	for (int room; (room = socketsRoom(handle)) > 0; written += room) {
		for (int at = 0; at < room; at++)
			bytes[at] = (written + at) % 251;
		socketsWrite(handle, bytes, room);
	}
	return written;
}

static void aHalfClosedPeerIsReadToItsEndAndGetsTheWholeReply(void)
{
	int peer, handle = connected(&peer), received = 0;
	uint8_t bytes[512];
	CHECK_EQUAL(socketsPeerAddress(handle), INADDR_LOOPBACK);
	send(peer, "request", 7, 0);
	shutdown(peer, SHUT_WR);
	expect(handle, SOCKET_READY);
	CHECK_EQUAL(socketsRead(handle, bytes, 4), 4);
	expect(handle, SOCKET_READY);
	CHECK_EQUAL(socketsRead(handle, bytes + 4, 100), 3);
	CHECK(0 == memcmp(bytes, "request", 7));
	expect(handle, SOCKET_ENDED);

	int written = fill(handle);
	socketsClose(handle);
	for (int count; (count = recv(peer, bytes, sizeof(bytes), 0)) > 0;) {
		for (int at = 0; at < count; at++)
			CHECK_EQUAL(bytes[at], received++ % 251);
	}
	CHECK_EQUAL(received, written);
	close(peer);
	expectAllReleased();
}

static void aReplyOutlastsARequestThatWasNeverRead(void)
{
	int peer, handle = connected(&peer);
	char reply[8];
	send(peer, "unread", 6, 0);
	expect(handle, SOCKET_READY);
	socketsWrite(handle, (const uint8_t *)"no", 2);
	socketsClose(handle);
	CHECK_EQUAL(recv(peer, reply, sizeof(reply), MSG_WAITALL), 2);
	close(peer);
	expectAllReleased();
}

static void aPeerThatNeverReadsIsLetGo(void)
{
	int peers[2 * MAX_LINGERING];
	for (int at = 0; at < 2 * MAX_LINGERING; at++) {
		int handle = connected(&peers[at]);
		fill(handle);
		socketsClose(handle);
	}
	gIdleDescriptors += 2 * MAX_LINGERING;
	expectAllReleased();
	gIdleDescriptors -= 2 * MAX_LINGERING;
	for (int at = 0; at < 2 * MAX_LINGERING; at++)
		close(peers[at]);
}

static void aResetAndAnOverlongWriteLoseTheConnection(void)
{
	uint8_t bytes[SOCKETS_WRITE_BYTES + 1] = {0};
	int peer, handle = connected(&peer);
	reset(peer);
	expect(handle, SOCKET_LOST);
	CHECK_EQUAL(socketsRoom(handle), 0);
	socketsWrite(handle, bytes, 1);
	CHECK_EQUAL(socketsRead(handle, bytes, 1), 0);
	socketsClose(handle);

	handle = connected(&peer);
	socketsWrite(handle, bytes, sizeof(bytes));
	expect(handle, SOCKET_LOST);
	socketsClose(handle);
	close(peer);
	expectAllReleased();
}

static void anOutgoingConnectionIsMadeOrRefused(void)
{
	int other = socketsListen(INADDR_LOOPBACK, 0);
	uint16_t port = portOf(other);
	CHECK_EQUAL(socketsListen(INADDR_LOOPBACK, port), -EADDRINUSE);
	int handle = socketsConnect(INADDR_LOOPBACK, port);
	expect(handle, SOCKET_READY);
	CHECK_EQUAL(socketsRoom(handle), SOCKETS_WRITE_BYTES);
	socketsClose(handle);
	socketsClose(other);
	expectAllReleased();

	handle = socketsConnect(INADDR_LOOPBACK, port);
	expect(handle, SOCKET_LOST);
	socketsClose(handle);
	expectAllReleased();
}

static void datagramsComeOneByOneWithTheirSender(void)
{
	int from = socketsOpenDatagrams(INADDR_LOOPBACK, 0, 0), to = socketsOpenDatagrams(INADDR_LOOPBACK, 0, 0);
	uint8_t bytes[8];
	for (int length = 0; length < 4; length++)
		socketsSendTo(from, (const uint8_t *)"abc", length, INADDR_LOOPBACK, portOf(to));
	for (int length = 0; length < 4; length++) {
		expect(to, SOCKET_READY);
		CHECK_EQUAL(socketsRead(to, bytes, sizeof(bytes)), length);
		CHECK_EQUAL(socketsPeerPort(to), portOf(from));
	}
	socketsClose(from);
	socketsClose(to);
	expectAllReleased();
}

static void withNoHandleLeftANewcomerIsTurnedAway(void)
{
	int handles[SOCKETS_MAX], count = 0;
	while ((handles[count] = socketsOpenDatagrams(INADDR_LOOPBACK, 0, 0)) >= 0)
		count++;
	int peer = dial(portOf(gListener));
	expect(gListener, SOCKET_READY);
	CHECK_EQUAL(socketsAccept(gListener), -ENFILE);
	while (count-- > 0)
		socketsClose(handles[count]);
	close(peer);
	expectAllReleased();
}

static atomic_int gRudePeers;

static void *beRude(void *start)
{
	uint32_t seed = (uintptr_t)start;
	char bytes[3000] = {0};
	for (int round = 0; round < 150; round++) {
		int peer = dial(portOf(gListener));
		for (int step = randomBelow(&seed, 4); step > 0; step--) {
			int habit = randomBelow(&seed, 4);
			if (0 == habit)
				shutdown(peer, SHUT_WR);
			else if (1 == habit)
				recv(peer, bytes, sizeof(bytes), MSG_DONTWAIT);
			else
				send(peer, bytes, randomBelow(&seed, sizeof(bytes)), MSG_DONTWAIT | MSG_NOSIGNAL);
			usleep(randomBelow(&seed, 1500));
		}
		if (randomBelow(&seed, 2))
			reset(peer);
		else
			close(peer);
	}
	gRudePeers--;
	return NULL;
}

static void noOrderOfHangUpsLeavesASocketBehind(void)
{
	pthread_t peers[4];
	bool isOpen[SOCKETS_MAX] = {0};
	uint8_t bytes[700];
	uint32_t seed = 9;
	int accepted = 0, silences = 0;
	gRudePeers = 4;
	for (uintptr_t at = 0; at < 4; at++)
		pthread_create(&peers[at], NULL, beRude, (void *)(at + 1));
	for (int handle, event; (event = takeEvent(&handle, 100)) || gRudePeers > 0 || memchr(isOpen, true, SOCKETS_MAX);) {
		CHECK(event || ++silences < 300);
		if (!event)
			continue;
		if (handle == gListener) {
			if ((handle = socketsAccept(gListener)) >= 0)
				isOpen[handle] = ++accepted;
			continue;
		}
		CHECK(isOpen[handle]);
		if (SOCKET_READY == event && randomBelow(&seed, 8)) {
			socketsRead(handle, bytes, 1 + randomBelow(&seed, sizeof(bytes)));
			if (randomBelow(&seed, 2))
				fill(handle);
			continue;
		}
		socketsClose(handle);
		isOpen[handle] = false;
	}
	socketsClose(gListener);
	gIdleDescriptors--;
	for (int at = 0; at < 4; at++)
		pthread_join(peers[at], NULL);
	CHECK(accepted > 300);
	expectAllReleased();
}

static void namesAreLookedUpOneAtATime(void)
{
	uint32_t address = 0;
	CHECK(!lookupTake(&address));
	for (int round = 0; round < 3; round++) {
		CHECK(lookupBegin("127.0.0.1"));
		CHECK(!lookupBegin("127.0.0.2"));
		while (!lookupTake(&address))
			usleep(1000);
		CHECK_EQUAL(address, INADDR_LOOPBACK);
	}
}

int main(void)
{
	sem_init(&gMessages, 0, 0);
	CHECK(socketsStart(post));
	gListener = socketsListen(INADDR_LOOPBACK, 0);
	gIdleDescriptors = openDescriptors();
	RUN(aHalfClosedPeerIsReadToItsEndAndGetsTheWholeReply);
	RUN(aReplyOutlastsARequestThatWasNeverRead);
	RUN(aPeerThatNeverReadsIsLetGo);
	RUN(aResetAndAnOverlongWriteLoseTheConnection);
	RUN(anOutgoingConnectionIsMadeOrRefused);
	RUN(datagramsComeOneByOneWithTheirSender);
	RUN(withNoHandleLeftANewcomerIsTurnedAway);
	RUN(noOrderOfHangUpsLeavesASocketBehind);
	RUN(namesAreLookedUpOneAtATime);
}
