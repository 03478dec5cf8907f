// An MS/TP master node (ASHRAE 135, clause 9.5.6). It does no I/O and reads no clock: time is an argument.
// The twin of protocols/bacnet/mstp-node.ts and mstp-ear.ts, where each rule has its reason. Change both together.
// It answers every request for data with Reply Postponed, since the reply is made on another task.

#pragma once

#include "mstp-frame.h"

#define MSTP_MAX_INFO_FRAMES 4

typedef enum { MSTP_DAMAGED, MSTP_UNANSWERED } MstpNotice;

// All that the node does to the world.
typedef struct {
	void (*transmit)(void *context, const MstpFrame *frame);
	// Fills in a data frame that waits for the token, if there is one.
	bool (*nextFrame)(void *context, MstpFrame *frame);
	// Takes a data frame for us or for all.
	void (*deliver)(void *context, const MstpFrame *frame);
	void (*notice)(void *context, MstpNotice notice);
} MstpHost;

typedef struct {
	uint8_t mac, maxMaster;
	uint32_t baud;
	// How long a byte may be under way between the wire and us.
	double latencyMs;
} MstpSetup;

typedef enum {
	MSTP_IDLE,
	MSTP_ANSWERING,
	MSTP_OFFERED,
	MSTP_USING,
	MSTP_AWAITING_REPLY,
	MSTP_PASSING,
	MSTP_POLLING,
	MSTP_FOUND,
} MstpState;

typedef struct {
	MstpSetup setup;
	const MstpHost *host;
	void *context;

	MstpReceiver receiver;
	// The frame that was sent last, or the answer that is about to be. An answer is made when a frame has ended, and
	// by then no echo is awaited.
	MstpFrame outgoing;
	bool awaitsEcho, echoes;
	unsigned octets, echoedBytes, owedEchoes;
	double silentSinceMs, maybeSilentSinceMs, clashUntilMs;

	MstpState state;
	uint8_t next, polled;
	bool isSoleMaster, hasMissedSlot, hasSkippedPoll;
	unsigned tokens, frames, tokenTries, dice;
} MstpNode;

void mstpNodeStart(MstpNode *node, MstpSetup setup, const MstpHost *host, void *context, double nowMs);
// When mstpNodeTick is due.
double mstpNodeDueAtMs(const MstpNode *node);
// `heldUpMs` is how long the bytes may have waited for us.
void mstpNodeReceive(MstpNode *node, const uint8_t *bytes, size_t length, double nowMs, double heldUpMs);
void mstpNodeTick(MstpNode *node, double nowMs);
