#pragma once

#include <stdint.h>

unsigned modbusCrc(const uint8_t *bytes, int length);
