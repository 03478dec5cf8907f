// Each socket's state, and the events that wait for the engine.

#include "socket-table.h"

pthread_mutex_t gSocketLock = PTHREAD_MUTEX_INITIALIZER;
Socket gSockets[SOCKETS_MAX];
void (*gSocketNotify)(void);
static bool gHasNotified;
static int gLastTaken;

static void notify(void)
{
	if (!gHasNotified)
		gSocketNotify();
	gHasNotified = true;
}

void reportSocket(Socket *self, int events)
{
	if (self->state >= FLUSHING)
		return;
	self->events |= events;
	notify();
}

void loseSocket(Socket *self)
{
	reportSocket(self, SOCKET_LOST);
	self->state = self->state >= FLUSHING ? UNWANTED : LOST;
}

// The end and an error are each given only once, so they are noted whoever finds them.
int receiveOn(Socket *self, uint8_t *into, int limit, int flags)
{
	int count = recv(self->descriptor, into, limit, flags | MSG_DONTWAIT);
	if (0 == count) {
		self->hasEnded = true;
		reportSocket(self, SOCKET_ENDED);
	}
	else if (count < 0 && !wouldBlock())
		loseSocket(self);
	return count < 0 ? 0 : count;
}

int transmitOn(Socket *self, const uint8_t *bytes, int length)
{
	int count = send(self->descriptor, bytes, length, MSG_DONTWAIT | MSG_NOSIGNAL);
	if (count < 0 && !wouldBlock())
		loseSocket(self);
	return count < 0 ? 0 : count;
}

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
	pthread_mutex_lock(&gSocketLock);
	Socket *self = nextWithEvents();
	int event = self ? self->events & -self->events : 0;
	gHasNotified = false;
	if (self) {
		self->events &= ~event;
		*handle = gLastTaken = self - gSockets;
	}
	if (nextWithEvents())
		notify();
	pthread_mutex_unlock(&gSocketLock);
	return event;
}
