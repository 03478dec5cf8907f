// Finds a host's IPv4 address, one name at a time, in a thread that lasts as long as the search.

#pragma once

#include <stdbool.h>
#include <stdint.h>

// False while the result of the one before has not been taken, or if there is no memory.
bool lookupBegin(const char *name);
// False while it lasts. The address is 0 if the name is not known.
bool lookupTake(uint32_t *address);
