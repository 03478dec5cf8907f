// The ESP32's message queue, which the SDK's Linux platform lacks.

#include "host.h"

typedef void (*Deliver)(void *machine, void *refcon, uint8_t *message, uint16_t length);

static gboolean run(gpointer deliver)
{
	((Deliver)deliver)(gMachine, NULL, NULL, 0);
	return G_SOURCE_REMOVE;
}

int modMessagePostToMachine(xsMachine *the, uint8_t *message, uint16_t length, Deliver deliver, void *refcon)
{
	g_idle_add_full(G_PRIORITY_DEFAULT, run, deliver, NULL);
	return 0;
}
