// The console, on the port that the board is flashed through. Its drivers send from a buffer, so nothing waits.

#include "xsmc.h"
#include "xsHost.h"

#define SEND_BUFFER_BYTES 2048
#define RECEIVE_BUFFER_BYTES 256

#if CONFIG_ESP_CONSOLE_USB_SERIAL_JTAG
	#include "esp_driver_usb_serial_jtag/include/driver/usb_serial_jtag.h"

static bool isOpen(void)
{
	usb_serial_jtag_driver_config_t config = {.tx_buffer_size = SEND_BUFFER_BYTES, .rx_buffer_size = RECEIVE_BUFFER_BYTES};
	return usb_serial_jtag_is_driver_installed() || ESP_OK == usb_serial_jtag_driver_install(&config);
}

static void sendWhole(const char *text, size_t length)
{
	usb_serial_jtag_write_bytes(text, length, 0);
}

static int receive(uint8_t *into, size_t limit)
{
	return usb_serial_jtag_read_bytes(into, limit, 0);
}
#else
	#include "driver/uart.h"

	#define PORT CONFIG_ESP_CONSOLE_UART_NUM
	// The driver's own records, with room for the end of its ring.
	#define WRITE_OVERHEAD_BYTES 96

static bool isOpen(void)
{
	return uart_is_driver_installed(PORT) || ESP_OK == uart_driver_install(PORT, RECEIVE_BUFFER_BYTES, SEND_BUFFER_BYTES, 0, NULL, 0);
}

static void sendWhole(const char *text, size_t length)
{
	size_t room = 0;
	uart_get_tx_buffer_free_size(PORT, &room);
	if (length + WRITE_OVERHEAD_BYTES <= room)
		uart_write_bytes(PORT, text, length);
}

static int receive(uint8_t *into, size_t limit)
{
	return uart_read_bytes(PORT, into, limit, 0);
}
#endif

void xs_console_write(xsMachine *the)
{
	const char *text = xsmcToString(xsArg(0));
	if (isOpen())
		sendWhole(text, strlen(text));
}

void xs_console_wasKeyPressed(xsMachine *the)
{
	uint8_t typed[RECEIVE_BUFFER_BYTES];
	int count = isOpen() ? receive(typed, sizeof(typed)) : 0;
	// An open input picks up noise, which seldom looks like the Enter key.
	xsmcSetBoolean(xsResult, count > 0 && (memchr(typed, '\r', count) || memchr(typed, '\n', count)));
}
