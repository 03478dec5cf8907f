// Turns an error of ESP-IDF into an exception. It follows the engine's header.

#pragma once

#include "esp_err.h"

static inline void checkDriver(xsMachine *the, esp_err_t result)
{
	if (ESP_OK != result)
		xsUnknownError("the driver gave %s", esp_err_to_name(result));
}
