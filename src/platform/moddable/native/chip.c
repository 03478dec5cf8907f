// What ESP-IDF offers and the SDK does not pass on.

#include "xsAll.h"
#include "xs.h"

#include "app_update/include/esp_ota_ops.h"
#include "driver/gpio.h"
#include "esp_heap_caps.h"
#include "esp_system.h"
#include "esp_task_wdt.h"

#include "check-driver.h"

void xs_chip_resetReason(xsMachine *the)
{
	xsResult = xsInteger(esp_reset_reason());
}

// The SDK feeds the watchdog for its event loop. This second claim on it is the scheduler's.
void xs_chip_feedWatchdog(xsMachine *the)
{
	static esp_task_wdt_user_handle_t scheduler;
	if (!scheduler)
		checkDriver(the, esp_task_wdt_add_user("scheduler", &scheduler));
	esp_task_wdt_reset_user(scheduler);
}

void xs_chip_isOnTrial(xsMachine *the)
{
	esp_ota_img_states_t state;
	bool isKnown = ESP_OK == esp_ota_get_state_partition(esp_ota_get_running_partition(), &state);
	xsResult = xsBoolean(isKnown && ESP_OTA_IMG_PENDING_VERIFY == state);
}

void xs_chip_confirmImage(xsMachine *the)
{
	checkDriver(the, esp_ota_mark_app_valid_cancel_rollback());
}

void xs_chip_wasRolledBack(xsMachine *the)
{
	xsResult = xsBoolean(NULL != esp_ota_get_last_invalid_partition());
}

void xs_chip_memory(xsMachine *the)
{
	int what = xsToInteger(xsArg(0));
	// Garbage would count as used.
	if (0 == what)
		xsCollectGarbage();
	const txSize counts[] = {
		the->currentHeapCount, the->maximumHeapCount, the->currentChunksSize, the->maximumChunksSize,
		heap_caps_get_free_size(MALLOC_CAP_INTERNAL | MALLOC_CAP_8BIT),
	};
	xsResult = xsInteger(counts[what]);
}

void xs_chip_isPinLow(xsMachine *the)
{
	static uint64_t readyPins;
	int pin = xsToInteger(xsArg(0));
	const gpio_config_t config = {.pin_bit_mask = 1ULL << pin, .mode = GPIO_MODE_INPUT, .pull_up_en = GPIO_PULLUP_ENABLE};
	if (!(readyPins & config.pin_bit_mask))
		checkDriver(the, gpio_config(&config));
	readyPins |= config.pin_bit_mask;
	xsResult = xsBoolean(0 == gpio_get_level(pin));
}

void xs_chip_restart(xsMachine *the)
{
	esp_restart();
}
