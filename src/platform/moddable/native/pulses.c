// Samples the pulse inputs in FreeRTOS's tick interrupt, which goes on while flash is written and erased.
// All that the interrupt touches is in internal RAM. It posts no message: JavaScript reads the counts when it polls.
// An interrupt for each edge would let a chattering contact take the processor, and the chip's own pulse counter
// filters microseconds only.

#include "xsmc.h"
#include "xsHost.h"

#include "driver/gpio.h"
#include "esp_attr.h"
#include "esp_freertos_hooks.h"
#include "esp_heap_caps.h"
#include "esp_rom_sys.h"
#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "soc/gpio_reg.h"
#include "soc/soc.h"

#include "pulse-filter.h"

#if CONFIG_FREERTOS_HZ != 1000 || !CONFIG_ESP_TIMER_IN_IRAM
	#error Pulses need a tick every millisecond, and a clock that can be read with the flash cache off.
#endif

// For the pull-up to charge the wire.
#define SETTLE_US 200

typedef struct Input {
	struct Input *next;
	int pin;
	PulseFilter filter;
} Input;

static DRAM_ATTR Input *gInputs;
static DRAM_ATTR portMUX_TYPE gLock = portMUX_INITIALIZER_UNLOCKED;

// A contact pulls its pin low.
PULSE_INLINE bool isClosed(int pin)
{
#if SOC_GPIO_PIN_COUNT > 32
	if (pin >= 32)
		return !(REG_READ(GPIO_IN1_REG) >> (pin - 32) & 1);
#endif
	return !(REG_READ(GPIO_IN_REG) >> pin & 1);
}

static void IRAM_ATTR samplePulseInputs(void)
{
	portENTER_CRITICAL_ISR(&gLock);
	int64_t nowUs = esp_timer_get_time();
	for (Input *input = gInputs; input; input = input->next)
		pulseFilterSample(&input->filter, isClosed(input->pin), nowUs);
	portEXIT_CRITICAL_ISR(&gLock);
}

void xs_pulses_open(xsMachine *the)
{
	static bool isSampling;
	int pin = xsmcToInteger(xsArg(0));
	int debounceMs = xsmcToInteger(xsArg(1));
	if (!GPIO_IS_VALID_GPIO(pin))
		xsRangeError("GPIO %d does not exist", pin);
	// The ESP32's input-only pins have no pull-up.
	const gpio_config_t config = {.pin_bit_mask = 1ULL << pin, .mode = GPIO_MODE_INPUT, .pull_up_en = GPIO_IS_VALID_OUTPUT_GPIO(pin)};
	if (ESP_OK != gpio_config(&config))
		xsUnknownError("GPIO %d cannot be an input", pin);
	if (!isSampling && ESP_OK != esp_register_freertos_tick_hook_for_cpu(samplePulseInputs, 0))
		xsUnknownError("the inputs cannot be sampled");
	isSampling = true;

	// Not from PSRAM, which is behind the cache too.
	Input *input = heap_caps_malloc(sizeof(Input), MALLOC_CAP_INTERNAL | MALLOC_CAP_8BIT);
	if (!input)
		xsUnknownError("no memory for an input");
	input->pin = pin;
	esp_rom_delay_us(SETTLE_US);
	portENTER_CRITICAL(&gLock);
	pulseFilterStart(&input->filter, debounceMs, isClosed(pin), esp_timer_get_time());
	input->next = gInputs;
	gInputs = input;
	portEXIT_CRITICAL(&gLock);
	xsmcSetHostData(xsThis, input);
}

void xs_pulses_destructor(void *data)
{
	if (!data)
		return;
	portENTER_CRITICAL(&gLock);
	Input **link = &gInputs;
	while (*link != data)
		link = &(*link)->next;
	*link = (*link)->next;
	portEXIT_CRITICAL(&gLock);
	heap_caps_free(data);
}

void xs_pulses_close(xsMachine *the)
{
	xs_pulses_destructor(xsmcGetHostData(xsThis));
	xsmcSetHostData(xsThis, NULL);
}

static PulseFilter copyOfFilter(xsMachine *the)
{
	Input *input = xsmcGetHostData(xsThis);
	if (!input)
		xsUnknownError("the input is closed");
	portENTER_CRITICAL(&gLock);
	PulseFilter filter = input->filter;
	portEXIT_CRITICAL(&gLock);
	return filter;
}

void xs_pulses_count(xsMachine *the)
{
	xsmcSetNumber(xsResult, copyOfFilter(the).count);
}

void xs_pulses_lapses(xsMachine *the)
{
	xsmcSetNumber(xsResult, copyOfFilter(the).lapses);
}

void xs_pulses_sinceLastMs(xsMachine *the)
{
	int64_t lastAtUs = copyOfFilter(the).lastAtUs;
	xsmcSetNumber(xsResult, (esp_timer_get_time() - lastAtUs) / 1000.0);
}
