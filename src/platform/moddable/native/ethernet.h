// What the two Ethernet drivers share.

#pragma once

#include "link.h"

#include "esp_eth.h"
#include "esp_mac.h"

static inline esp_netif_t *createEthernetInterface(void)
{
	const esp_netif_config_t config = ESP_NETIF_DEFAULT_ETH();
	return esp_netif_new(&config);
}

// Takes the MAC and the PHY over, either of which may be missing, and deletes them if it fails.
static inline esp_err_t startEthernet(esp_netif_t *interface, esp_eth_mac_t *mac, esp_eth_phy_t *phy)
{
	const esp_eth_config_t config = ETH_DEFAULT_CONFIG(mac, phy);
	esp_eth_handle_t driver = NULL;
	esp_eth_netif_glue_handle_t glue = NULL;
	uint8_t address[6];
	esp_err_t result = mac && phy ? esp_eth_driver_install(&config, &driver) : ESP_ERR_NO_MEM;
	if (ESP_OK == result)
		result = esp_read_mac(address, ESP_MAC_ETH);
	if (ESP_OK == result)
		result = esp_eth_ioctl(driver, ETH_CMD_S_MAC_ADDR, address);
	if (ESP_OK == result)
		result = (glue = esp_eth_new_netif_glue(driver)) ? esp_netif_attach(interface, glue) : ESP_ERR_NO_MEM;
	if (ESP_OK == result)
		result = esp_eth_start(driver);
	if (ESP_OK == result)
		return result;

	if (driver)
		esp_eth_stop(driver);
	if (glue)
		esp_eth_del_netif_glue(glue);
	if (driver && ESP_OK != esp_eth_driver_uninstall(driver))
		return result;
	if (mac)
		mac->del(mac);
	if (phy)
		phy->del(phy);
	return result;
}
