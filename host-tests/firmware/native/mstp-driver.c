// Runs the MS/TP node by a script on standard input, and prints all that it does. mstp.twin.ts has the format.

#include "check.h"
#include "mstp-frame.c"
#include "mstp-node.c"

static MstpFrame gWaiting;

static void print(const char *what, const MstpFrame *frame)
{
	printf("%s ", what);
	for (int at = 0; at < frame->length; at++)
		printf("%02x", frame->bytes[at]);
	printf("\n");
}

static void printSent(void *context, const MstpFrame *frame)
{
	print("sent", frame);
}

static bool giveWaiting(void *context, MstpFrame *frame)
{
	if (!gWaiting.length)
		return false;
	*frame = gWaiting;
	gWaiting.length = 0;
	return true;
}

static void printDelivered(void *context, const MstpFrame *frame)
{
	print("delivered", frame);
}

static void printNotice(void *context, MstpNotice notice)
{
	puts(MSTP_DAMAGED == notice ? "damaged" : "unanswered");
}

int main(void)
{
	static const MstpHost host = {printSent, giveWaiting, printDelivered, printNotice};
	static char hex[8192];
	static uint8_t bytes[sizeof(hex) / 2];
	static MstpNode node;
	char command;
	double a, b;
	while (4 == scanf(" %c %lf %lf x%8191[0-9a-f.]", &command, &a, &b, hex)) {
		size_t length = strlen(hex) / 2;
		for (size_t at = 0; at < length; at++)
			bytes[at] = strtol((char[]){hex[2 * at], hex[2 * at + 1], 0}, NULL, 16);
		if ('s' == command)
			mstpNodeStart(&node, (MstpSetup){bytes[0], bytes[1], a, b}, &host, NULL, gWaiting.length = 0);
		else if ('q' == command)
			mstpBuildFrame(&gWaiting, a, b, node.setup.mac, bytes, length);
		else if ('r' == command)
			mstpNodeReceive(&node, bytes, length, a, b);
		else
			mstpNodeTick(&node, a);
		printf("due %.0f %d\n", floor(1000 * mstpNodeDueAtMs(&node)), node.echoes);
	}
	CHECK(feof(stdin));
}
