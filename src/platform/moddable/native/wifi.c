// Wi-Fi: a station, and beside it the access point for the set-up.

#include "link.h"

#include "esp_wifi.h"

esp_netif_t *driverCreateInterface(void)
{
	// Before the driver starts, so that it hears of the access point's events.
	esp_netif_create_default_wifi_ap();
	return esp_netif_create_default_wifi_sta();
}

esp_err_t driverStart(esp_netif_t *interface)
{
	wifi_init_config_t config = WIFI_INIT_CONFIG_DEFAULT();
	config.nvs_enable = 0;
	esp_err_t result = esp_wifi_init(&config);
	if (ESP_OK != result)
		return result;
	result = esp_wifi_set_mode(WIFI_MODE_STA);
	// A sleeping station hears of a request only with the next beacon, up to 300 ms late.
	if (ESP_OK == result)
		result = esp_wifi_set_ps(WIFI_PS_NONE);
	if (ESP_OK == result)
		result = esp_wifi_start();
	if (ESP_OK != result)
		esp_wifi_deinit();
	return result;
}

// A name or a key may fill its field, with no end mark.
static void copyText(xsMachine *the, int argument, uint8_t *field, size_t size)
{
	strncpy((char *)field, xsmcToString(xsArg(argument)), size);
}

void xs_wifi_join(xsMachine *the)
{
	wifi_config_t config = {.sta = {.scan_method = WIFI_ALL_CHANNEL_SCAN, .sort_method = WIFI_CONNECT_AP_BY_SIGNAL}};
	copyText(the, 0, config.sta.ssid, sizeof(config.sta.ssid));
	copyText(the, 1, config.sta.password, sizeof(config.sta.password));
	checkDriver(the, esp_wifi_set_config(WIFI_IF_STA, &config));
	checkDriver(the, esp_wifi_connect());
}

void xs_wifi_leave(xsMachine *the)
{
	esp_wifi_disconnect();
}

void xs_wifi_signal(xsMachine *the)
{
	wifi_ap_record_t joined;
	if (ESP_OK == esp_wifi_sta_get_ap_info(&joined))
		xsmcSetInteger(xsResult, joined.rssi);
}

void xs_wifi_setAccessPoint(xsMachine *the)
{
	wifi_config_t config = {.ap = {.channel = 1, .authmode = WIFI_AUTH_OPEN, .max_connection = 2}};
	copyText(the, 0, config.ap.ssid, sizeof(config.ap.ssid));
	checkDriver(the, esp_wifi_set_mode(config.ap.ssid[0] ? WIFI_MODE_APSTA : WIFI_MODE_STA));
	if (config.ap.ssid[0])
		checkDriver(the, esp_wifi_set_config(WIFI_IF_AP, &config));
}
