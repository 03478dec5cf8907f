// An MS/TP station's port on a file descriptor, with a thread in the place of a board's task.

#pragma once

#include "../../../src/platform/moddable/native/mstp-station.h"

#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

typedef struct {
	MstpStation station;
	int line, alarm;
	pthread_t thread;
} PtyPort;

static double ptyNowMs(void *context)
{
	struct timespec time;
	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static size_t ptyRead(void *context, uint8_t *bytes, size_t room)
{
	ssize_t length = read(((PtyPort *)context)->line, bytes, room);
	return length > 0 ? length : 0;
}

// What a full pty does not take is lost, as on a wire that nobody listens to.
static void ptyWrite(void *context, const uint8_t *bytes, size_t length)
{
	(void)!write(((PtyPort *)context)->line, bytes, length);
}

static void ptyWake(void *context)
{
	eventfd_write(((PtyPort *)context)->alarm, 1);
}

static void *ptyServe(void *context)
{
	PtyPort *port = context;
	struct pollfd sources[] = {{.fd = port->alarm, .events = POLLIN}, {.fd = port->line, .events = POLLIN}};
	for (;;) {
		eventfd_t alarms;
		eventfd_read(port->alarm, &alarms);
		double waitMs = mstpStationRun(&port->station);
		bool listens = MSTP_STOPPED != waitMs && !(sources[1].revents & POLLHUP);
		poll(sources, listens ? 2 : 1, ceil(waitMs));
	}
	return NULL;
}

// `functions` has the four above. The thread runs until the program ends.
static void ptyStart(PtyPort *port, int line, const MstpPort *functions)
{
	port->line = line;
	fcntl(line, F_SETFL, O_NONBLOCK);
	port->alarm = eventfd(0, EFD_NONBLOCK);
	mstpStationInit(&port->station, functions, port);
	pthread_create(&port->thread, NULL, ptyServe, port);
}
