#include "mstp-node.h"

#include <math.h>
#include <string.h>

// As in protocols/bacnet/mstp-timing.ts and mstp-ear.ts.
#define TOKENS_PER_POLL 50
#define TURNAROUND_BITS 40
#define NO_TOKEN_MS 500
#define SLOT_MS 10
#define USAGE_DELAY_MS 15
#define USAGE_TIMEOUT_MS 22
#define USAGE_SPREAD_MS 10
#define REPLY_DELAY_MS 250
#define REPLY_TIMEOUT_MS 280
#define FRAME_ABORT_MS 20
#define TOKEN_VOID_MS 480
#define MAX_POLL_LATENCY_MS 20
#define MAX_LATENCY_MS 150
#define CLASH_PAUSE_MS 10000
#define MIN_OCTETS 5
#define MAX_OWED_ECHOES 8

void mstpNodeStart(MstpNode *node, MstpSetup setup, const MstpHost *host, void *context, double nowMs)
{
	memset(node, 0, sizeof(*node));
	node->setup = setup;
	node->host = host;
	node->context = context;
	node->silentSinceMs = node->maybeSilentSinceMs = nowMs;
	node->clashUntilMs = -INFINITY;
	node->next = node->polled = setup.mac;
	node->tokens = TOKENS_PER_POLL;
}

static void sendOutgoing(MstpNode *node, MstpState state, double nowMs)
{
	node->state = state;
	node->dice = (75 * node->dice + node->setup.mac + 1) % 65537;
	node->hasMissedSlot = false;
	node->silentSinceMs = node->maybeSilentSinceMs = nowMs + 10000.0 * node->outgoing.length / node->setup.baud;
	node->awaitsEcho = true;
	node->owedEchoes += node->owedEchoes < MAX_OWED_ECHOES;
	node->octets = node->echoedBytes = node->receiver.filled = 0;
	node->host->transmit(node->context, &node->outgoing);
}

static uint8_t addressAfter(const MstpNode *node, uint8_t address)
{
	return (address + 1) % (node->setup.maxMaster + 1);
}

static void pollAfter(MstpNode *node, uint8_t address, double nowMs)
{
	uint8_t mac = node->setup.mac;
	node->polled = addressAfter(node, addressAfter(node, address) == mac ? mac : address);
	mstpBuildFrame(&node->outgoing, MSTP_POLL_FOR_MASTER, node->polled, mac, NULL, 0);
	sendOutgoing(node, MSTP_POLLING, nowMs);
}

static void seekSuccessor(MstpNode *node, uint8_t afterAddress, double nowMs)
{
	node->next = node->setup.mac;
	node->isSoleMaster = false;
	pollAfter(node, afterAddress, nowMs);
}

static void passToken(MstpNode *node, unsigned tries, double nowMs)
{
	node->tokenTries = tries;
	mstpBuildFrame(&node->outgoing, MSTP_TOKEN, node->next, node->setup.mac, NULL, 0);
	sendOutgoing(node, MSTP_PASSING, nowMs);
}

static void finishToken(MstpNode *node, double nowMs)
{
	uint8_t mac = node->setup.mac;
	if (node->isSoleMaster)
		pollAfter(node, node->polled, nowMs);
	else if (node->next == mac)
		seekSuccessor(node, mac, nowMs);
	else if (++node->tokens < TOKENS_PER_POLL)
		passToken(node, 1, nowMs);
	else if (addressAfter(node, node->polled) != node->next)
		pollAfter(node, node->polled, nowMs);
	else {
		node->polled = mac;
		node->tokens = 0;
		passToken(node, 1, nowMs);
	}
}

static void useToken(MstpNode *node, double nowMs)
{
	if (node->frames++ >= MSTP_MAX_INFO_FRAMES || !node->host->nextFrame(node->context, &node->outgoing))
		finishToken(node, nowMs);
	else
		sendOutgoing(node, MSTP_DATA_EXPECTING_REPLY == node->outgoing.bytes[MSTP_TYPE_AT] ? MSTP_AWAITING_REPLY : MSTP_USING, nowMs);
}

static void endPoll(MstpNode *node, double nowMs)
{
	uint8_t mac = node->setup.mac;
	if (node->next != mac)
		passToken(node, 1, nowMs);
	else if (!node->isSoleMaster && addressAfter(node, node->polled) != mac)
		pollAfter(node, node->polled, nowMs);
	else {
		node->isSoleMaster = true;
		node->frames = 0;
		useToken(node, nowMs);
	}
}

static void takeToken(MstpNode *node, double nowMs, double waitedMs)
{
	node->state = MSTP_IDLE;
	if (waitedMs > USAGE_DELAY_MS && 1 == node->tokenTries)
		return;
	node->frames = node->tokenTries = 0;
	node->isSoleMaster = false;
	useToken(node, nowMs);
}

static void sendAnswer(MstpNode *node, double nowMs, double waitedMs)
{
	bool isToPoll = MSTP_REPLY_TO_POLL == node->outgoing.bytes[MSTP_TYPE_AT];
	bool isLate = waitedMs > (isToPoll && !node->hasSkippedPoll ? USAGE_DELAY_MS : REPLY_DELAY_MS);
	if (isToPoll)
		node->hasSkippedPoll = isLate;
	node->state = MSTP_IDLE;
	if (!isLate)
		sendOutgoing(node, MSTP_IDLE, nowMs);
}

static void claimLostToken(MstpNode *node, double nowMs)
{
	if (!node->hasMissedSlot && nowMs - mstpNodeDueAtMs(node) >= SLOT_MS)
		node->hasMissedSlot = true;
	else
		seekSuccessor(node, node->setup.mac, nowMs);
}

static void enterIdle(MstpNode *node)
{
	if (MSTP_AWAITING_REPLY == node->state)
		node->host->notice(node->context, MSTP_UNANSWERED);
	node->state = MSTP_IDLE;
	node->tokenTries = 0;
}

static void answerWith(MstpNode *node, uint8_t type, size_t echoedDataBytes)
{
	const uint8_t *asked = node->receiver.frame.bytes;
	mstpBuildFrame(&node->outgoing, type, asked[MSTP_SOURCE_AT], node->setup.mac, asked + MSTP_HEADER_BYTES, echoedDataBytes);
	node->state = MSTP_ANSWERING;
}

static void beAsked(MstpNode *node, const MstpFrame *frame)
{
	uint8_t type = frame->bytes[MSTP_TYPE_AT];
	if (MSTP_TOKEN == type)
		node->state = MSTP_OFFERED;
	else if (MSTP_POLL_FOR_MASTER == type)
		answerWith(node, MSTP_REPLY_TO_POLL, 0);
	else if (MSTP_TEST_REQUEST == type)
		answerWith(node, MSTP_TEST_RESPONSE, mstpDataLength(frame));
	else if (MSTP_DATA == type || MSTP_DATA_EXPECTING_REPLY == type)
		node->host->deliver(node->context, frame);
	if (MSTP_DATA_EXPECTING_REPLY == type)
		answerWith(node, MSTP_REPLY_POSTPONED, 0);
}

static bool excusesOwnAddress(MstpNode *node)
{
	if (!node->echoes || !node->owedEchoes)
		return false;
	node->owedEchoes--;
	return true;
}

static void hear(MstpNode *node, const MstpFrame *frame, double nowMs)
{
	uint8_t mac = node->setup.mac;
	uint8_t type = frame->bytes[MSTP_TYPE_AT], destination = frame->bytes[MSTP_DESTINATION_AT], source = frame->bytes[MSTP_SOURCE_AT];
	bool isForUs = destination == mac;
	if (source == mac && excusesOwnAddress(node))
		return;
	if (source == mac)
		node->clashUntilMs = nowMs + CLASH_PAUSE_MS;

	if (isForUs && MSTP_AWAITING_REPLY == node->state && (MSTP_DATA == type || MSTP_REPLY_POSTPONED == type)) {
		node->state = MSTP_USING;
		if (MSTP_DATA == type)
			node->host->deliver(node->context, frame);
	}
	else if (isForUs && MSTP_POLLING == node->state && MSTP_REPLY_TO_POLL == type && source <= node->setup.maxMaster) {
		node->state = MSTP_FOUND;
		node->isSoleMaster = false;
		node->next = source;
		node->polled = mac;
		node->tokens = 0;
	}
	else {
		bool mayAnswer = MSTP_IDLE == node->state || MSTP_PASSING == node->state;
		if (MSTP_IDLE != node->state)
			enterIdle(node);
		node->tokenTries = isForUs && MSTP_TOKEN == type ? node->tokenTries + 1 : 0;
		if (isForUs && mayAnswer && nowMs >= node->clashUntilMs)
			beAsked(node, frame);
		else if (MSTP_DATA == type && MSTP_BROADCAST == destination)
			node->host->deliver(node->context, frame);
	}
}

static MstpFrameEnd takeUnlessEcho(MstpNode *node, uint8_t byte)
{
	const MstpFrame *sent = &node->outgoing;
	MstpFrameEnd end = mstpTakeByte(&node->receiver, byte);
	node->octets++;
	if (!node->awaitsEcho)
		return end;
	bool goesOn = node->echoedBytes < sent->length && byte == sent->bytes[node->echoedBytes];
	node->echoedBytes = goesOn ? node->echoedBytes + 1 : byte == sent->bytes[0];
	if (MSTP_NO_END == end)
		return end;
	bool isEcho = MSTP_VALID == end && node->echoedBytes == sent->length;
	node->awaitsEcho = false;
	node->echoedBytes = 0;
	if (!isEcho)
		return end;
	node->echoes = true;
	node->owedEchoes--;
	node->octets = 0;
	return MSTP_NO_END;
}

void mstpNodeReceive(MstpNode *node, const uint8_t *bytes, size_t length, double nowMs, double heldUpMs)
{
	node->silentSinceMs = fmax(node->silentSinceMs, nowMs);
	node->maybeSilentSinceMs = fmax(node->maybeSilentSinceMs, nowMs - heldUpMs);
	node->hasMissedSlot = heldUpMs > SLOT_MS;
	for (size_t at = 0; at < length; at++) {
		MstpFrameEnd end = takeUnlessEcho(node, bytes[at]);
		if (MSTP_VALID == end)
			hear(node, &node->receiver.frame, nowMs);
		else if (MSTP_INVALID == end)
			node->host->notice(node->context, MSTP_DAMAGED);
		else if ((MSTP_OFFERED == node->state || MSTP_ANSWERING == node->state) && node->receiver.filled)
			node->state = MSTP_IDLE;
	}
	if (MSTP_PASSING == node->state && node->octets - node->echoedBytes >= MIN_OCTETS)
		enterIdle(node);
}

static double silenceNeededMs(const MstpNode *node)
{
	double latencyMs = node->setup.latencyMs;
	unsigned usageMs = USAGE_TIMEOUT_MS + node->dice % USAGE_SPREAD_MS;
	if (node->receiver.filled)
		return FRAME_ABORT_MS + latencyMs;
	switch (node->state) {
	case MSTP_IDLE:
		return NO_TOKEN_MS + SLOT_MS * (node->setup.mac + (node->hasMissedSlot ? MSTP_MAX_MASTER_ADDRESS + 1 : 0));
	case MSTP_POLLING:
		return usageMs + fmin(latencyMs, MAX_POLL_LATENCY_MS);
	case MSTP_PASSING:
		return usageMs + fmin(latencyMs, MAX_LATENCY_MS);
	case MSTP_AWAITING_REPLY:
		return REPLY_TIMEOUT_MS + fmin(latencyMs, MAX_LATENCY_MS);
	default:
		return 1000.0 * TURNAROUND_BITS / node->setup.baud;
	}
}

double mstpNodeDueAtMs(const MstpNode *node)
{
	return fmax(node->clashUntilMs, node->silentSinceMs + silenceNeededMs(node));
}

void mstpNodeTick(MstpNode *node, double nowMs)
{
	if (nowMs < mstpNodeDueAtMs(node))
		return;
	MstpState state = node->state;
	double waitedMs = nowMs - node->maybeSilentSinceMs;
	if (node->receiver.filled) {
		node->receiver.filled = 0;
		node->host->notice(node->context, MSTP_DAMAGED);
	}
	else if (MSTP_IDLE == state)
		claimLostToken(node, nowMs);
	else if (waitedMs > TOKEN_VOID_MS)
		enterIdle(node);
	else if (MSTP_ANSWERING == state)
		sendAnswer(node, nowMs, waitedMs);
	else if (MSTP_OFFERED == state)
		takeToken(node, nowMs, waitedMs);
	else if (MSTP_PASSING == state && 1 == node->tokenTries)
		passToken(node, 2, nowMs);
	else if (MSTP_PASSING == state)
		seekSuccessor(node, node->next, nowMs);
	else if (MSTP_POLLING == state)
		endPoll(node, nowMs);
	else if (MSTP_FOUND == state)
		passToken(node, 1, nowMs);
	else if (MSTP_USING == state)
		useToken(node, nowMs);
	else {
		node->host->notice(node->context, MSTP_UNANSWERED);
		finishToken(node, nowMs);
	}
}
