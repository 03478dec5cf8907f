// A UART on ESP-IDF's driver. The SDK's own has no parity, no direction pin, and less buffer than one telegram.
// Each port has a task, which tells JavaScript when a frame has come, or else runs an MS/TP station.

#include "xsmc.h"
#include "xsHost.h"
#include "mc.xs.h"

#include <math.h>
#include <stdatomic.h>

#include "driver/gpio.h"
#include "driver/uart.h"
#include "esp_timer.h"
#include "soc/uart_reg.h"

#include "check-driver.h"
#include "mstp-station.h"

#define RECEIVE_BUFFER_BYTES 1024
#define TRANSMIT_BUFFER_BYTES 1024
#define EVENT_QUEUE_LENGTH 24
#define TASK_STACK_BYTES 3072
// Above JavaScript's 4.
#define TASK_PRIORITY 10
// Silence after which the bytes in the FIFO are handed over, in characters.
#define IDLE_CHARACTERS 3
// A turn of JavaScript is dear, so it is told of bytes once the line is idle, or when more wait than any frame has.
#define MOST_UNTOLD_BYTES 300
// A token is handed over with its last byte.
#define MSTP_BURST_BYTES 8
#define MSTP_LATENCY_MARGIN_MS 5
// Put into the driver's queue to wake the task.
#define WAKE_EVENT UART_EVENT_MAX
#define POST_RETRY_MS 10
#define MOST_CATCH_UP_TICKS 3

enum { PARITY_ERRORS, FRAMING_ERRORS, OVERRUNS, ERROR_KINDS };

// A port's driver, task and station stay once they are there, so closing never races with any of them.
typedef struct {
	uart_port_t port;
	QueueHandle_t events;
	xsMachine *the;
	MstpStation *_Atomic station;
	// With no further burst in this time, the line is idle.
	atomic_uint burstMs;
	atomic_uint errors[ERROR_KINDS];
	// At most one message of a port is in the SDK's queue.
	atomic_bool isPosted;

	// For JavaScript's task alone.
	xsSlot object;
	bool isOpen;
	// For the port's task alone.
	bool mustPost;
	size_t untoldBytes;
} Uart;

static Uart gUarts[UART_NUM_MAX];

static void deliverReadable(void *machine, void *refcon, uint8_t *message, uint16_t length)
{
	Uart *uart = refcon;
	uart->isPosted = false;
	if (!uart->isOpen)
		return;
	xsBeginHost(machine);
	xsCall0(uart->object, xsID_onReadable);
	xsEndHost(machine);
}

static void post(Uart *uart)
{
	uart->untoldBytes = 0;
	uart->mustPost = false;
	if (uart->isPosted)
		return;
	uart->isPosted = true;
	if (modMessagePostToMachine(uart->the, NULL, 0, deliverReadable, uart)) {
		uart->isPosted = false;
		uart->mustPost = true;
	}
}

// Says whether JavaScript should read now.
static bool takeEvent(Uart *uart, const uart_event_t *event)
{
	switch (event->type) {
	case UART_DATA:
		uart->untoldBytes += event->size;
		return event->timeout_flag || uart->untoldBytes >= MOST_UNTOLD_BYTES;
	case UART_PARITY_ERR:
		uart->errors[PARITY_ERRORS]++;
		return false;
	case UART_FRAME_ERR:
	case UART_BREAK:
		uart->errors[FRAMING_ERRORS]++;
		return false;
	case UART_FIFO_OVF:
	case UART_BUFFER_FULL:
		uart->errors[OVERRUNS]++;
		return true;
	default:
		return false;
	}
}

static void servePort(void *refcon)
{
	Uart *uart = refcon;
	for (TickType_t wait = portMAX_DELAY;;) {
		uart_event_t event;
		bool isReadable = xQueueReceive(uart->events, &event, wait) ? takeEvent(uart, &event) : uart->untoldBytes > 0;
		MstpStation *station = uart->station;
		double dueInMs = station ? mstpStationRun(station) : MSTP_STOPPED;
		bool runsMstp = MSTP_STOPPED != dueInMs;
		if (runsMstp)
			uart->untoldBytes = 0;
		if (uart->mustPost || (isReadable && !runsMstp))
			post(uart);
		if (runsMstp)
			wait = pdMS_TO_TICKS((uint32_t)ceil(dueInMs));
		else if (uart->mustPost)
			wait = pdMS_TO_TICKS(POST_RETRY_MS);
		else
			wait = uart->untoldBytes ? pdMS_TO_TICKS(uart->burstMs) : portMAX_DELAY;
	}
}

static double stationNowMs(void *context)
{
	return esp_timer_get_time() * 0.001;
}

static size_t readForStation(void *context, uint8_t *bytes, size_t room)
{
	int length = uart_read_bytes(((Uart *)context)->port, bytes, room, 0);
	return length > 0 ? length : 0;
}

static void writeForStation(void *context, const uint8_t *bytes, size_t length)
{
	uart_write_bytes(((Uart *)context)->port, bytes, length);
}

// If the queue is full, the task is about to run anyway.
static void wakeTask(void *context)
{
	const uart_event_t event = {.type = WAKE_EVENT};
	xQueueSend(((Uart *)context)->events, &event, 0);
}

static void announceStation(void *context)
{
	((Uart *)context)->mustPost = true;
}

static const MstpPort gStationPort = {stationNowMs, readForStation, writeForStation, wakeTask, announceStation};

static Uart *openUart(xsMachine *the)
{
	Uart *uart = xsmcGetHostData(xsThis);
	if (!uart)
		xsUnknownError("the UART is closed");
	return uart;
}

static void install(xsMachine *the, Uart *uart, int transmit, int receive, int direction)
{
	const uart_config_t config = {
		.baud_rate = 9600,
		.data_bits = UART_DATA_8_BITS,
		.stop_bits = UART_STOP_BITS_1,
		.source_clk = UART_SCLK_DEFAULT,
	};
	QueueHandle_t events;
	checkDriver(the, uart_param_config(uart->port, &config));
	checkDriver(the, uart_set_pin(uart->port, transmit, receive, direction, UART_PIN_NO_CHANGE));
	// A transceiver lets go of this line while it sends.
	gpio_pullup_en(receive);
	checkDriver(the, uart_driver_install(uart->port, RECEIVE_BUFFER_BYTES, TRANSMIT_BUFFER_BYTES, EVENT_QUEUE_LENGTH, &events, 0));
	uart->events = events;
	if (pdPASS != xTaskCreate(servePort, "uart", TASK_STACK_BYTES, uart, TASK_PRIORITY, NULL)) {
		uart_driver_delete(uart->port);
		uart->events = NULL;
		checkDriver(the, ESP_ERR_NO_MEM);
	}
	checkDriver(the, uart_set_mode(uart->port, direction < 0 ? UART_MODE_UART : UART_MODE_RS485_HALF_DUPLEX));
	// The driver leaves framing errors unreported.
	checkDriver(the, uart_enable_intr_mask(uart->port, UART_FRM_ERR_INT_ENA_M));
}

void xs_uart_open(xsMachine *the)
{
	int port = xsmcToInteger(xsArg(0));
	if (port < 0 || port >= UART_NUM_MAX || gUarts[port].isOpen)
		xsRangeError("UART %d does not exist, or is in use", port);
	Uart *uart = &gUarts[port];
	if (!uart->events) {
		uart->port = port;
		uart->the = the;
		install(the, uart, xsmcToInteger(xsArg(1)), xsmcToInteger(xsArg(2)), xsmcToInteger(xsArg(3)));
	}
	uart_flush_input(uart->port);
	for (int kind = 0; kind < ERROR_KINDS; kind++)
		uart->errors[kind] = 0;
	uart->object = xsThis;
	xsRemember(uart->object);
	xsmcSetHostData(xsThis, uart);
	uart->isOpen = true;
}

void xs_uart_destructor(void *data)
{
}

void xs_uart_close(xsMachine *the)
{
	Uart *uart = xsmcGetHostData(xsThis);
	if (!uart)
		return;
	uart->isOpen = false;
	xsForget(uart->object);
	xsmcSetHostData(xsThis, NULL);
}

void xs_uart_configure(xsMachine *the)
{
	Uart *uart = openUart(the);
	int baud = xsmcToInteger(xsArg(0));
	int parity = xsmcToInteger(xsArg(1));
	// About 10 ms of bytes at a time, with half the FIFO left for a late interrupt.
	int burstBytes = baud < 1100 ? 1 : baud > 64 * 1100 ? 64 : baud / 1100;
	checkDriver(the, uart_set_baudrate(uart->port, baud));
	checkDriver(the, uart_set_parity(uart->port, 0 == parity ? UART_PARITY_DISABLE : 1 == parity ? UART_PARITY_ODD : UART_PARITY_EVEN));
	checkDriver(the, uart_set_stop_bits(uart->port, 2 == xsmcToInteger(xsArg(2)) ? UART_STOP_BITS_2 : UART_STOP_BITS_1));
	checkDriver(the, uart_set_rx_full_threshold(uart->port, burstBytes));
	checkDriver(the, uart_set_rx_timeout(uart->port, IDLE_CHARACTERS));
	// A character has up to 12 bits, and a wait may end a tick early.
	uart->burstMs = (burstBytes + IDLE_CHARACTERS) * 12000 / baud + 2;
}

MstpStation *uartStation(xsMachine *the, void *data, MstpSetup *setup)
{
	Uart *uart = data;
	checkDriver(the, uart_set_rx_full_threshold(uart->port, MSTP_BURST_BYTES));
	setup->latencyMs = (MSTP_BURST_BYTES + IDLE_CHARACTERS) * 10000.0 / setup->baud + MSTP_LATENCY_MARGIN_MS;
	if (!uart->station) {
		MstpStation *station = c_malloc(sizeof(MstpStation));
		if (!station)
			checkDriver(the, ESP_ERR_NO_MEM);
		mstpStationInit(station, &gStationPort, uart);
		uart->station = station;
	}
	return uart->station;
}

void xs_uart_read(xsMachine *the)
{
	Uart *uart = openUart(the);
	size_t length = 0;
	checkDriver(the, uart_get_buffered_data_len(uart->port, &length));
	if (length)
		uart_read_bytes(uart->port, xsmcSetArrayBuffer(xsResult, NULL, length), length, 0);
}

void xs_uart_write(xsMachine *the)
{
	Uart *uart = openUart(the);
	void *bytes;
	xsUnsignedValue length;
	xsmcGetBufferReadable(xsArg(0), &bytes, &length);
	if (uart_write_bytes(uart->port, bytes, length) < 0)
		checkDriver(the, ESP_FAIL);
}

void xs_uart_errors(xsMachine *the)
{
	Uart *uart = openUart(the);
	unsigned kind = xsmcToInteger(xsArg(0));
	// After a flash erase, bytes can be read on this core before the task on the other has counted their errors.
	for (int ticks = 0; ticks < MOST_CATCH_UP_TICKS && uxQueueMessagesWaiting(uart->events); ticks++)
		vTaskDelay(1);
	if (kind < ERROR_KINDS)
		xsmcSetNumber(xsResult, uart->errors[kind]);
}
