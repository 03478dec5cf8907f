#include "lookup.h"
#include "socket-api.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static char *gName;
static uint32_t gAddress;
static atomic_bool gHasResult;

static void *search(void *unused)
{
	const struct addrinfo wanted = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM};
	struct addrinfo *found;
	gAddress = 0;
	if (0 == getaddrinfo(gName, NULL, &wanted, &found)) {
		gAddress = ntohl(((struct sockaddr_in *)found->ai_addr)->sin_addr.s_addr);
		freeaddrinfo(found);
	}
	gHasResult = true;
	return unused;
}

static void forgetName(void)
{
	free(gName);
	gName = NULL;
}

bool lookupBegin(const char *name)
{
	if (gName)
		return false;
	gName = strdup(name);
	if (gName && !startThread(search))
		forgetName();
	return NULL != gName;
}

bool lookupTake(uint32_t *address)
{
	if (!gHasResult)
		return false;
	gHasResult = false;
	*address = gAddress;
	forgetName();
	return true;
}
