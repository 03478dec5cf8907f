// MS/TP frames, and finding them in a stream of bytes. The twin of protocols/bacnet/mstp-frame.ts.

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	MSTP_TOKEN,
	MSTP_POLL_FOR_MASTER,
	MSTP_REPLY_TO_POLL,
	MSTP_TEST_REQUEST,
	MSTP_TEST_RESPONSE,
	MSTP_DATA_EXPECTING_REPLY,
	MSTP_DATA,
	MSTP_REPLY_POSTPONED,
};

#define MSTP_BROADCAST 255
#define MSTP_MAX_MASTER_ADDRESS 127

#define MSTP_TYPE_AT 2
#define MSTP_DESTINATION_AT 3
#define MSTP_SOURCE_AT 4
#define MSTP_HEADER_BYTES 8
#define MSTP_MAX_DATA_BYTES 501
#define MSTP_MAX_FRAME_BYTES (MSTP_HEADER_BYTES + MSTP_MAX_DATA_BYTES + 2)

typedef struct {
	uint16_t length;
	uint8_t bytes[MSTP_MAX_FRAME_BYTES];
} MstpFrame;

// A skipped frame is too long for us, and so was not checked.
typedef enum { MSTP_NO_END, MSTP_VALID, MSTP_INVALID, MSTP_SKIPPED } MstpFrameEnd;

typedef struct {
	// Whole once a byte has ended it as valid, until the next byte.
	MstpFrame frame;
	// 0 between frames.
	uint16_t filled;
} MstpReceiver;

// `length` is at most MSTP_MAX_DATA_BYTES.
void mstpBuildFrame(MstpFrame *frame, uint8_t type, uint8_t destination, uint8_t source, const uint8_t *data, size_t length);
size_t mstpDataLength(const MstpFrame *frame);
MstpFrameEnd mstpTakeByte(MstpReceiver *receiver, uint8_t byte);
