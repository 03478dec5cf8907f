// The ESP32's own Ethernet MAC, with a PHY whose oscillator feeds GPIO 0.

#include "mc.defines.h"

#include "ethernet.h"

#include "driver/gpio.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"

#define OFF_MS 100
#define SETTLE_MS 200

esp_netif_t *driverCreateInterface(void)
{
	return createEthernetInterface();
}

esp_err_t driverStart(esp_netif_t *interface)
{
	gpio_set_direction(MODDEF_ETHERNET_POWER_PIN, GPIO_MODE_OUTPUT);
	gpio_set_level(MODDEF_ETHERNET_POWER_PIN, 0);
	vTaskDelay(pdMS_TO_TICKS(OFF_MS));
	gpio_set_level(MODDEF_ETHERNET_POWER_PIN, 1);
	vTaskDelay(pdMS_TO_TICKS(SETTLE_MS));
	gpio_set_pull_mode(GPIO_NUM_0, GPIO_FLOATING);
	gpio_set_pull_mode(MODDEF_ETHERNET_MDIO_PIN, GPIO_PULLUP_ONLY);

	const eth_mac_config_t mac = ETH_MAC_DEFAULT_CONFIG();
	eth_esp32_emac_config_t pins = ETH_ESP32_EMAC_DEFAULT_CONFIG();
	pins.smi_gpio.mdc_num = MODDEF_ETHERNET_MDC_PIN;
	pins.smi_gpio.mdio_num = MODDEF_ETHERNET_MDIO_PIN;
	eth_phy_config_t phy = ETH_PHY_DEFAULT_CONFIG();
	phy.phy_addr = MODDEF_ETHERNET_PHY_ADDRESS;
	phy.reset_gpio_num = -1;
	return startEthernet(interface, esp_eth_mac_new_esp32(&pins, &mac), esp_eth_phy_new_generic(&phy));
}
