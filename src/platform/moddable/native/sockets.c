// One thread waits in select for all sockets. Every other call on a socket is made under one lock, and only that
// thread closes one, so no socket goes away under a call.
//
// It never calls shutdown: lwIP frees a connection that both sides have half-closed without telling its socket, and
// the close after that frees it again.

#include "sockets.h"
#include "socket-api.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#ifndef LINGER_MS
	// How long a closed connection may take to deliver what was written.
	#define LINGER_MS 10000
#endif
// Each closed connection may hold two windows of the system's memory, so few may take longer than an acknowledgement.
#define MAX_LINGERING 8
#define MAX_SLOW 2
#define SLOW_MS 500
// Bytes that come after the close reset the connection, so a peer that is still sending is heard out.
#define QUIET_MS 200
// With no memory for a wake-up's datagram, the thread is late by this much.
#define LONGEST_WAIT_MS 250
#define BACKLOG 6
#define KEEP_ALIVE_IDLE_S 60
#define KEEP_ALIVE_EVERY_S 10
#define KEEP_ALIVE_TRIES 3

// From FLUSHING on, the handle has been closed.
typedef enum { FREE, LISTENING, DATAGRAMS, CONNECTING, OPEN, LOST, FLUSHING, DRAINING, UNWANTED } State;

typedef struct {
	int descriptor;
	uint32_t peerAddress;
	uint32_t closedAtMs;
	uint32_t heardAtMs;
	// What lwIP had no room for.
	uint8_t *unsent;
	uint16_t unsentLength;
	uint16_t peerPort;
	uint8_t state;
	uint8_t events;
	bool isConnection;
	// It was reported ready, and is not watched for input until it has been read.
	bool hasInput;
	bool hasEnded;
} Socket;

static pthread_mutex_t gLock = PTHREAD_MUTEX_INITIALIZER;
static Socket gSockets[SOCKETS_MAX];
static void (*gNotify)(void);
static bool gHasNotified;
static int gLastTaken;
// A loopback socket that sends to itself, to end a select.
static int gWaker = -1;
static bool gIsSelecting;

static uint32_t nowMs(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint32_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static struct sockaddr_in endpointOf(uint32_t address, uint16_t port)
{
	return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
}

static void setOption(int descriptor, int level, int option, int value)
{
	setsockopt(descriptor, level, option, &value, sizeof(value));
}

static bool wouldBlock(void)
{
	return EWOULDBLOCK == errno || EINPROGRESS == errno || EINTR == errno;
}

// Makes the thread look again at what it has to wait for.
static void wake(void)
{
	if (gIsSelecting && send(gWaker, "", 1, MSG_DONTWAIT) > 0)
		gIsSelecting = false;
}

static void notify(void)
{
	if (!gHasNotified)
		gNotify();
	gHasNotified = true;
}

static void report(Socket *self, int events)
{
	if (self->state >= FLUSHING)
		return;
	self->events |= events;
	notify();
}

static void lose(Socket *self)
{
	report(self, SOCKET_LOST);
	self->state = self->state >= FLUSHING ? UNWANTED : LOST;
}

// The end and an error are each given only once, so they are noted whoever finds them.
static int receive(Socket *self, uint8_t *into, int limit, int flags)
{
	int count = recv(self->descriptor, into, limit, flags | MSG_DONTWAIT);
	if (0 == count) {
		self->hasEnded = true;
		report(self, SOCKET_ENDED);
	}
	else if (count < 0 && !wouldBlock())
		lose(self);
	return count < 0 ? 0 : count;
}

static int transmit(Socket *self, const uint8_t *bytes, int length)
{
	int count = send(self->descriptor, bytes, length, MSG_DONTWAIT | MSG_NOSIGNAL);
	if (count < 0 && !wouldBlock())
		lose(self);
	return count < 0 ? 0 : count;
}

static void dropUnsent(Socket *self, int count)
{
	self->unsentLength -= count;
	if (self->unsentLength > 0)
		memmove(self->unsent, self->unsent + count, self->unsentLength);
	else {
		free(self->unsent);
		self->unsent = NULL;
	}
}

// ---- The thread

static bool awaitsInput(const Socket *self)
{
	bool takesInput = FREE != self->state && CONNECTING != self->state && LOST != self->state;
	return takesInput && !self->hasInput && !self->hasEnded;
}

static bool awaitsRoom(const Socket *self)
{
	return CONNECTING == self->state || FLUSHING == self->state || (OPEN == self->state && self->unsent);
}

static void takeInput(Socket *self)
{
	uint8_t scratch[256];
	if (self->state >= FLUSHING) {
		receive(self, scratch, sizeof(scratch), 0);
		self->heardAtMs = nowMs();
		return;
	}
	self->hasInput = OPEN != self->state || receive(self, scratch, 1, MSG_PEEK) > 0;
	if (self->hasInput)
		report(self, SOCKET_READY);
}

static void takeRoom(Socket *self)
{
	if (CONNECTING == self->state) {
		int error = 0;
		socklen_t length = sizeof(error);
		if (getsockopt(self->descriptor, SOL_SOCKET, SO_ERROR, &error, &length) || error) {
			lose(self);
			return;
		}
		self->state = OPEN;
	}
	else if (self->unsent)
		dropUnsent(self, transmit(self, self->unsent, self->unsentLength));
	else
		// lwIP calls a socket writable only when little of it is unacknowledged.
		self->state = DRAINING;
	report(self, SOCKET_READY);
}

static void release(Socket *self)
{
	// Or lwIP would keep the unsent bytes for minutes, for a peer that does not read.
	const struct linger abort = {.l_onoff = 1};
	if (self->isConnection && DRAINING != self->state)
		setsockopt(self->descriptor, SOL_SOCKET, SO_LINGER, &abort, sizeof(abort));
	close(self->descriptor);
	free(self->unsent);
	*self = (Socket){0};
}

static void releaseClosed(void)
{
	for (;;) {
		Socket *oldest = NULL;
		int lingering = 0;
		uint32_t now = nowMs();
		for (Socket *self = gSockets; self < gSockets + SOCKETS_MAX; self++) {
			if (self->state < FLUSHING)
				continue;
			bool isDone = DRAINING == self->state && (self->hasEnded || now - self->heardAtMs >= QUIET_MS);
			if (isDone || UNWANTED == self->state || now - self->closedAtMs >= LINGER_MS)
				release(self);
			else if (0 == lingering++ || now - self->closedAtMs > now - oldest->closedAtMs)
				oldest = self;
		}
		if (lingering <= MAX_SLOW || (lingering <= MAX_LINGERING && now - oldest->closedAtMs < SLOW_MS))
			return;
		release(oldest);
	}
}

// Gives the highest descriptor.
static int gather(fd_set *inputs, fd_set *rooms)
{
	int highest = gWaker;
	FD_ZERO(inputs);
	FD_ZERO(rooms);
	FD_SET(gWaker, inputs);
	for (Socket *self = gSockets; self < gSockets + SOCKETS_MAX; self++) {
		if (awaitsInput(self))
			FD_SET(self->descriptor, inputs);
		if (awaitsRoom(self))
			FD_SET(self->descriptor, rooms);
		if (self->descriptor > highest)
			highest = self->descriptor;
	}
	return highest;
}

static void *watch(void *unused)
{
	(void)unused;
	for (;;) {
		fd_set inputs, rooms;
		struct timeval longest = {.tv_usec = 1000 * LONGEST_WAIT_MS};
		uint8_t wakeUp;

		pthread_mutex_lock(&gLock);
		releaseClosed();
		int highest = gather(&inputs, &rooms);
		gIsSelecting = true;
		pthread_mutex_unlock(&gLock);

		int count = select(highest + 1, &inputs, &rooms, NULL, &longest);
		if (count < 0)
			usleep(1000 * LONGEST_WAIT_MS);
		if (count <= 0)
			continue;

		pthread_mutex_lock(&gLock);
		gIsSelecting = false;
		if (FD_ISSET(gWaker, &inputs))
			recv(gWaker, &wakeUp, 1, MSG_DONTWAIT);
		for (Socket *self = gSockets; self < gSockets + SOCKETS_MAX; self++) {
			if (awaitsRoom(self) && FD_ISSET(self->descriptor, &rooms))
				takeRoom(self);
			if (UNWANTED != self->state && awaitsInput(self) && FD_ISSET(self->descriptor, &inputs))
				takeInput(self);
		}
		pthread_mutex_unlock(&gLock);
	}
	return NULL;
}

bool socketsStart(void (*onEvent)(void))
{
	if (gWaker >= 0)
		return true;
	struct sockaddr_in self = endpointOf(INADDR_LOOPBACK, 0);
	struct sockaddr *name = (struct sockaddr *)&self;
	socklen_t length = sizeof(self);
	gNotify = onEvent;
	gWaker = socket(AF_INET, SOCK_DGRAM, 0);
	if (gWaker < 0)
		return false;
	if (!bind(gWaker, name, length) && !getsockname(gWaker, name, &length) && !connect(gWaker, name, length) && startThread(watch))
		return true;
	close(gWaker);
	gWaker = -1;
	return false;
}

// ---- Opening

static Socket *lockedSocket(int handle)
{
	pthread_mutex_lock(&gLock);
	return &gSockets[handle];
}

static int unlocked(int result)
{
	pthread_mutex_unlock(&gLock);
	return result;
}

static int freeHandle(void)
{
	for (int handle = 0; handle < SOCKETS_MAX; handle++) {
		if (FREE == gSockets[handle].state)
			return handle;
	}
	return -1;
}

// Gives a new descriptor a handle, or closes it.
static int adopt(int descriptor, bool isSound, State state, const struct sockaddr_in *peer)
{
	int handle = isSound ? freeHandle() : -1;
	if (handle < 0) {
		int error = isSound || !errno ? ENFILE : errno;
		if (descriptor >= 0)
			close(descriptor);
		return -error;
	}
	fcntl(descriptor, F_SETFL, O_NONBLOCK);
	gSockets[handle] = (Socket){.descriptor = descriptor, .state = state, .isConnection = peer};
	if (peer) {
		gSockets[handle].peerAddress = ntohl(peer->sin_addr.s_addr);
		gSockets[handle].peerPort = ntohs(peer->sin_port);
		setOption(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
		setOption(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
		setOption(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, KEEP_ALIVE_IDLE_S);
		setOption(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, KEEP_ALIVE_EVERY_S);
		setOption(descriptor, IPPROTO_TCP, TCP_KEEPCNT, KEEP_ALIVE_TRIES);
	}
	wake();
	return handle;
}

static bool bindTo(int descriptor, uint32_t address, uint16_t port)
{
	const struct sockaddr_in local = endpointOf(address, port);
	if (descriptor < 0)
		return false;
	setOption(descriptor, SOL_SOCKET, SO_REUSEADDR, 1);
	return 0 == bind(descriptor, (const struct sockaddr *)&local, sizeof(local));
}

int socketsListen(uint32_t address, uint16_t port)
{
	pthread_mutex_lock(&gLock);
	int descriptor = socket(AF_INET, SOCK_STREAM, 0);
	bool isSound = bindTo(descriptor, address, port) && 0 == listen(descriptor, BACKLOG);
	return unlocked(adopt(descriptor, isSound, LISTENING, NULL));
}

int socketsAccept(int listener)
{
	Socket *self = lockedSocket(listener);
	struct sockaddr_in peer = {0};
	socklen_t length = sizeof(peer);
	int descriptor = accept(self->descriptor, (struct sockaddr *)&peer, &length);
	int handle = adopt(descriptor, descriptor >= 0, OPEN, &peer);
	self->hasInput = false;
	wake();
	return unlocked(handle);
}

int socketsConnect(uint32_t address, uint16_t port)
{
	const struct sockaddr_in peer = endpointOf(address, port);
	pthread_mutex_lock(&gLock);
	int descriptor = socket(AF_INET, SOCK_STREAM, 0);
	bool isSound = descriptor >= 0 && 0 == fcntl(descriptor, F_SETFL, O_NONBLOCK)
		&& (0 == connect(descriptor, (const struct sockaddr *)&peer, sizeof(peer)) || wouldBlock());
	return unlocked(adopt(descriptor, isSound, CONNECTING, &peer));
}

int socketsOpenDatagrams(uint32_t address, uint16_t port, uint32_t group)
{
	const struct ip_mreq membership = {.imr_multiaddr.s_addr = htonl(group), .imr_interface.s_addr = htonl(address)};
	pthread_mutex_lock(&gLock);
	int descriptor = socket(AF_INET, SOCK_DGRAM, 0);
	bool isSound = bindTo(descriptor, address, port)
		&& (!group || 0 == setsockopt(descriptor, IPPROTO_IP, IP_ADD_MEMBERSHIP, &membership, sizeof(membership)));
	return unlocked(adopt(descriptor, isSound, DATAGRAMS, NULL));
}

// ---- Using

// In turn, so that a busy socket keeps no other waiting.
static Socket *nextWithEvents(void)
{
	for (int step = 1; step <= SOCKETS_MAX; step++) {
		Socket *self = &gSockets[(gLastTaken + step) % SOCKETS_MAX];
		if (self->events)
			return self;
	}
	return NULL;
}

int socketsTakeEvent(int *handle)
{
	pthread_mutex_lock(&gLock);
	Socket *self = nextWithEvents();
	int event = self ? self->events & -self->events : 0;
	gHasNotified = false;
	if (self) {
		self->events &= ~event;
		*handle = gLastTaken = self - gSockets;
	}
	if (nextWithEvents())
		notify();
	return unlocked(event);
}

static int receiveDatagram(Socket *self, uint8_t *into, int limit)
{
	struct sockaddr_in peer = {0};
	socklen_t length = sizeof(peer);
	int count = recvfrom(self->descriptor, into, limit, MSG_DONTWAIT, (struct sockaddr *)&peer, &length);
	self->peerAddress = ntohl(peer.sin_addr.s_addr);
	self->peerPort = ntohs(peer.sin_port);
	return count < 0 ? 0 : count;
}

int socketsRead(int handle, uint8_t *into, int limit)
{
	Socket *self = lockedSocket(handle);
	if (!self->hasInput || LOST == self->state || limit <= 0)
		return unlocked(0);
	int count = DATAGRAMS == self->state ? receiveDatagram(self, into, limit) : receive(self, into, limit, 0);
	// A reader that got all it asked for may go on at once, or wait to be told.
	if (OPEN == self->state && count == limit && receive(self, (uint8_t[1]){0}, 1, MSG_PEEK) > 0)
		report(self, SOCKET_READY);
	else {
		self->hasInput = false;
		wake();
	}
	return unlocked(count);
}

uint32_t socketsPeerAddress(int handle)
{
	return unlocked(lockedSocket(handle)->peerAddress);
}

uint16_t socketsPeerPort(int handle)
{
	return unlocked(lockedSocket(handle)->peerPort);
}

static int roomOf(const Socket *self)
{
	return OPEN == self->state ? SOCKETS_WRITE_BYTES - self->unsentLength : 0;
}

int socketsRoom(int handle)
{
	return unlocked(roomOf(lockedSocket(handle)));
}

static void keepUnsent(Socket *self, const uint8_t *bytes, int length)
{
	if (!self->unsent)
		self->unsent = malloc(SOCKETS_WRITE_BYTES);
	if (!self->unsent) {
		lose(self);
		return;
	}
	memcpy(self->unsent + self->unsentLength, bytes, length);
	self->unsentLength += length;
	wake();
}

void socketsWrite(int handle, const uint8_t *bytes, int length)
{
	Socket *self = lockedSocket(handle);
	if (length > roomOf(self)) {
		if (LOST != self->state)
			lose(self);
	}
	else if (length > 0) {
		int sent = self->unsent ? 0 : transmit(self, bytes, length);
		if (OPEN == self->state && sent < length)
			keepUnsent(self, bytes + sent, length - sent);
	}
	unlocked(0);
}

// With no route or no buffer it is lost, as any datagram may be.
void socketsSendTo(int handle, const uint8_t *bytes, int length, uint32_t address, uint16_t port)
{
	const struct sockaddr_in peer = endpointOf(address, port);
	unlocked(sendto(lockedSocket(handle)->descriptor, bytes, length, MSG_DONTWAIT, (const struct sockaddr *)&peer, sizeof(peer)));
}

void socketsClose(int handle)
{
	Socket *self = lockedSocket(handle);
	self->state = OPEN == self->state ? FLUSHING : UNWANTED;
	self->closedAtMs = nowMs();
	self->heardAtMs = self->closedAtMs - QUIET_MS;
	self->events = 0;
	self->hasInput = false;
	wake();
	unlocked(0);
}
