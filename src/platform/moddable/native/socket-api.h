// The socket API by its usual names. On a board they lead straight to lwIP, past ESP-IDF's file system layer.

#pragma once

#include <errno.h>

#ifdef ESP_PLATFORM
	#include "lwip/netdb.h"
	#include "lwip/sockets.h"
	#define accept lwip_accept
	#define bind lwip_bind
	#define close lwip_close
	#define connect lwip_connect
	#define fcntl lwip_fcntl
	#define freeaddrinfo lwip_freeaddrinfo
	#define getaddrinfo lwip_getaddrinfo
	#define getsockname lwip_getsockname
	#define getsockopt lwip_getsockopt
	#define listen lwip_listen
	#define recv lwip_recv
	#define recvfrom lwip_recvfrom
	#define select lwip_select
	#define send lwip_send
	#define sendto lwip_sendto
	#define setsockopt lwip_setsockopt
	#define socket lwip_socket
	#define THREAD_STACK_BYTES 3072
#else
	#include <fcntl.h>
	#include <netdb.h>
	#include <netinet/in.h>
	#include <netinet/tcp.h>
	#include <sys/select.h>
	#include <sys/socket.h>
	#include <unistd.h>
	#define THREAD_STACK_BYTES (1024 * 1024)
#endif

#include <pthread.h>
#include <stdbool.h>

static inline bool startThread(void *(*run)(void *))
{
	pthread_t thread;
	pthread_attr_t attributes;
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	bool hasStarted = 0 == pthread_create(&thread, &attributes, run, NULL);
	pthread_attr_destroy(&attributes);
	return hasStarted;
}
