// The sockets, as the calls of sockets.c and the thread of socket-watcher.c share them.
//
// One thread waits in select for all sockets. Every other call on a socket is made under one lock, and only that
// thread closes one, so no socket goes away under a call.
//
// Nothing calls shutdown: lwIP frees a connection that both sides have half-closed without telling its socket, and
// the close after that frees it again.

#pragma once

#include "sockets.h"
#include "socket-api.h"

#include <time.h>

// Bytes that come after the close reset the connection, so a peer that is still sending is heard out.
#define QUIET_MS 200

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

extern pthread_mutex_t gSocketLock;
extern Socket gSockets[SOCKETS_MAX];
extern void (*gSocketNotify)(void);

// All of these need the lock.
void reportSocket(Socket *self, int events);
void loseSocket(Socket *self);
int receiveOn(Socket *self, uint8_t *into, int limit, int flags);
int transmitOn(Socket *self, const uint8_t *bytes, int length);
// Makes the thread look again at what it has to wait for.
void wakeWatcher(void);

static inline uint32_t nowMs(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint32_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static inline struct sockaddr_in endpointOf(uint32_t address, uint16_t port)
{
	return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
}

static inline bool wouldBlock(void)
{
	return EWOULDBLOCK == errno || EINPROGRESS == errno || EINTR == errno;
}
