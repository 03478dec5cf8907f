// The thread that waits for all sockets, sends what had no room, and releases those that were closed.

#include "socket-table.h"

#include <stdlib.h>
#include <string.h>

#ifndef LINGER_MS
	// How long a closed connection may take to deliver what was written.
	#define LINGER_MS 10000
#endif
// Each closed connection may hold two windows of the system's memory, so few may take longer than an acknowledgement.
#define MAX_LINGERING 8
#define MAX_SLOW 2
#define SLOW_MS 500
// With no memory for a wake-up's datagram, the thread is late by this much.
#define LONGEST_WAIT_MS 250

// A loopback socket that sends to itself, to end a select.
static int gWaker = -1;
static bool gIsSelecting;

void wakeWatcher(void)
{
	if (gIsSelecting && send(gWaker, "", 1, MSG_DONTWAIT) > 0)
		gIsSelecting = false;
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
		receiveOn(self, scratch, sizeof(scratch), 0);
		self->heardAtMs = nowMs();
		return;
	}
	self->hasInput = OPEN != self->state || receiveOn(self, scratch, 1, MSG_PEEK) > 0;
	if (self->hasInput)
		reportSocket(self, SOCKET_READY);
}

static void takeRoom(Socket *self)
{
	if (CONNECTING == self->state) {
		int error = 0;
		socklen_t length = sizeof(error);
		if (getsockopt(self->descriptor, SOL_SOCKET, SO_ERROR, &error, &length) || error) {
			loseSocket(self);
			return;
		}
		self->state = OPEN;
	}
	else if (self->unsent)
		dropUnsent(self, transmitOn(self, self->unsent, self->unsentLength));
	else
		// lwIP calls a socket writable only when little of it is unacknowledged.
		self->state = DRAINING;
	reportSocket(self, SOCKET_READY);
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

		pthread_mutex_lock(&gSocketLock);
		releaseClosed();
		int highest = gather(&inputs, &rooms);
		gIsSelecting = true;
		pthread_mutex_unlock(&gSocketLock);

		int count = select(highest + 1, &inputs, &rooms, NULL, &longest);
		if (count < 0)
			usleep(1000 * LONGEST_WAIT_MS);
		if (count <= 0)
			continue;

		pthread_mutex_lock(&gSocketLock);
		gIsSelecting = false;
		if (FD_ISSET(gWaker, &inputs))
			recv(gWaker, &wakeUp, 1, MSG_DONTWAIT);
		for (Socket *self = gSockets; self < gSockets + SOCKETS_MAX; self++) {
			if (awaitsRoom(self) && FD_ISSET(self->descriptor, &rooms))
				takeRoom(self);
			if (UNWANTED != self->state && awaitsInput(self) && FD_ISSET(self->descriptor, &inputs))
				takeInput(self);
		}
		pthread_mutex_unlock(&gSocketLock);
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
	gSocketNotify = onEvent;
	gWaker = socket(AF_INET, SOCK_DGRAM, 0);
	if (gWaker < 0)
		return false;
	if (!bind(gWaker, name, length) && !getsockname(gWaker, name, &length) && !connect(gWaker, name, length) && startThread(watch))
		return true;
	close(gWaker);
	gWaker = -1;
	return false;
}
