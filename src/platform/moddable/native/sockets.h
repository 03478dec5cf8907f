// TCP and UDP on the socket API, which is the same in lwIP and on Linux. No call waits for the network.
// Addresses are IPv4, in host order. What opens a socket gives its handle, or minus an errno.

#pragma once

#include <stdbool.h>
#include <stdint.h>

#define SOCKETS_MAX 40
// One full segment.
#define SOCKETS_WRITE_BYTES 1436

// Ready: it has connected, or has bytes, a datagram or a connection waiting, or more room.
enum { SOCKET_READY = 1, SOCKET_ENDED = 2, SOCKET_LOST = 4 };

// `notify` is called, from any thread, when there is an event to take. It is not called again until one was taken.
bool socketsStart(void (*notify)(void));
// Gives the next event, or 0. Those of one socket come in the order above.
int socketsTakeEvent(int *handle);

int socketsListen(uint32_t address, uint16_t port);
int socketsAccept(int listener);
int socketsConnect(uint32_t address, uint16_t port);
// With a `group` other than 0, it hears that multicast group too.
int socketsOpenDatagrams(uint32_t address, uint16_t port, uint32_t group);

// Gives the count, which is 0 if nothing waits. A socket is ready once, and again only after a read or an accept.
int socketsRead(int handle, uint8_t *into, int limit);
// Of a connection, or of the datagram that was read last.
uint32_t socketsPeerAddress(int handle);
uint16_t socketsPeerPort(int handle);

int socketsRoom(int handle);
// More than there is room for loses the connection.
void socketsWrite(int handle, const uint8_t *bytes, int length);
void socketsSendTo(int handle, const uint8_t *bytes, int length, uint32_t address, uint16_t port);

// What was written is still delivered, if the peer takes it soon. The handle is void at once.
void socketsClose(int handle);
