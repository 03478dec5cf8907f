// A board's network interface. The SDK's classes post a message for every event, also to their own task, and abort or
// stay silent when a driver fails. This one posts nothing: the firmware asks it once a second.

#include "mc.defines.h"

#include "link.h"

#include <stdatomic.h>
#include "esp_event.h"
#include "esp_mac.h"

#define START_STACK_BYTES 4096
#define START_PRIORITY 3

enum { STOPPED, STARTING, RUNNING };

static esp_netif_t *gInterface;
static atomic_int gState;
static esp_err_t gFailure;

static void start(void *unused)
{
	gFailure = driverStart(gInterface);
	gState = ESP_OK == gFailure ? RUNNING : STOPPED;
	vTaskDelete(NULL);
}

void xs_link_start(xsMachine *the)
{
	if (STOPPED != gState)
		return;
	if (!gInterface) {
		esp_err_t result = esp_event_loop_create_default();
		checkDriver(the, ESP_ERR_INVALID_STATE == result ? ESP_OK : result);
		gInterface = driverCreateInterface();
	}
	gState = STARTING;
	if (!gInterface || pdPASS != xTaskCreate(start, "link", START_STACK_BYTES, NULL, START_PRIORITY, NULL)) {
		gState = STOPPED;
		checkDriver(the, ESP_ERR_NO_MEM);
	}
}

void xs_link_isRunning(xsMachine *the)
{
	int state = gState;
	checkDriver(the, STOPPED == state ? gFailure : ESP_OK);
	xsmcSetBoolean(xsResult, RUNNING == state);
}

#define addressAt(index) esp_netif_htonl(addresses[index])

void xs_link_configure(xsMachine *the)
{
	uint32_t addresses[4];
	for (int at = 0; at < 4; at++)
		addresses[at] = xsmcToNumber(xsArg(1 + at));
	const esp_netif_ip_info_t fixed = {.ip.addr = addressAt(0), .netmask.addr = addressAt(1), .gw.addr = addressAt(2)};
	esp_netif_dns_info_t nameServer = {.ip = {.type = ESP_IPADDR_TYPE_V4, .u_addr.ip4.addr = addressAt(3)}};
	checkDriver(the, esp_netif_set_hostname(gInterface, xsmcToString(xsArg(0))));
	// It fails only if it is stopped already.
	esp_netif_dhcpc_stop(gInterface);
	checkDriver(the, esp_netif_set_ip_info(gInterface, &fixed));
	if (!fixed.ip.addr)
		checkDriver(the, esp_netif_dhcpc_start(gInterface));
	else if (addresses[3])
		checkDriver(the, esp_netif_set_dns_info(gInterface, ESP_NETIF_DNS_MAIN, &nameServer));
}

void xs_link_address(xsMachine *the)
{
	esp_netif_ip_info_t info = {0};
	if (RUNNING == gState && esp_netif_is_netif_up(gInterface))
		esp_netif_get_ip_info(gInterface, &info);
	xsmcSetNumber(xsResult, esp_netif_htonl(info.ip.addr));
}

void xs_link_mac(xsMachine *the)
{
	uint8_t mac[6];
	char text[18];
	checkDriver(the, esp_read_mac(mac, MODDEF_BOARD_WIFI ? ESP_MAC_WIFI_STA : ESP_MAC_ETH));
	snprintf(text, sizeof(text), MACSTR, MAC2STR(mac));
	xsmcSetString(xsResult, text);
}
