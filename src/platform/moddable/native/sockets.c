// What the engine's task calls: opening, reading, writing and closing.

#include "socket-table.h"

#include <stdlib.h>
#include <string.h>

#define BACKLOG 6
#define KEEP_ALIVE_IDLE_S 60
#define KEEP_ALIVE_EVERY_S 10
#define KEEP_ALIVE_TRIES 3

static void setOption(int descriptor, int level, int option, int value)
{
	setsockopt(descriptor, level, option, &value, sizeof(value));
}

// ---- Opening

static Socket *lockedSocket(int handle)
{
	pthread_mutex_lock(&gSocketLock);
	return &gSockets[handle];
}

static int unlocked(int result)
{
	pthread_mutex_unlock(&gSocketLock);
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
	wakeWatcher();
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
	pthread_mutex_lock(&gSocketLock);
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
	wakeWatcher();
	return unlocked(handle);
}

int socketsConnect(uint32_t address, uint16_t port)
{
	const struct sockaddr_in peer = endpointOf(address, port);
	pthread_mutex_lock(&gSocketLock);
	int descriptor = socket(AF_INET, SOCK_STREAM, 0);
	bool isSound = descriptor >= 0 && 0 == fcntl(descriptor, F_SETFL, O_NONBLOCK)
		&& (0 == connect(descriptor, (const struct sockaddr *)&peer, sizeof(peer)) || wouldBlock());
	return unlocked(adopt(descriptor, isSound, CONNECTING, &peer));
}

int socketsOpenDatagrams(uint32_t address, uint16_t port, uint32_t group)
{
	const struct ip_mreq membership = {.imr_multiaddr.s_addr = htonl(group), .imr_interface.s_addr = htonl(address)};
	pthread_mutex_lock(&gSocketLock);
	int descriptor = socket(AF_INET, SOCK_DGRAM, 0);
	bool isSound = bindTo(descriptor, address, port)
		&& (!group || 0 == setsockopt(descriptor, IPPROTO_IP, IP_ADD_MEMBERSHIP, &membership, sizeof(membership)));
	// lwIP broadcasts without being asked, as ESP-IDF builds it. Linux does not.
	if (isSound)
		setOption(descriptor, SOL_SOCKET, SO_BROADCAST, 1);
	return unlocked(adopt(descriptor, isSound, DATAGRAMS, NULL));
}

// ---- Using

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
	int count = DATAGRAMS == self->state ? receiveDatagram(self, into, limit) : receiveOn(self, into, limit, 0);
	// A reader that got all it asked for may go on at once, or wait to be told.
	if (OPEN == self->state && count == limit && receiveOn(self, (uint8_t[1]){0}, 1, MSG_PEEK) > 0)
		reportSocket(self, SOCKET_READY);
	else {
		self->hasInput = false;
		wakeWatcher();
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
		loseSocket(self);
		return;
	}
	memcpy(self->unsent + self->unsentLength, bytes, length);
	self->unsentLength += length;
	wakeWatcher();
}

void socketsWrite(int handle, const uint8_t *bytes, int length)
{
	Socket *self = lockedSocket(handle);
	if (length > roomOf(self)) {
		if (LOST != self->state)
			loseSocket(self);
	}
	else if (length > 0) {
		int sent = self->unsent ? 0 : transmitOn(self, bytes, length);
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
	wakeWatcher();
	unlocked(0);
}
