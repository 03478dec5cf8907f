// WIZnet's W5500 on SPI.

#include "mc.defines.h"

#include "ethernet.h"

#include "driver/gpio.h"
#include "driver/spi_master.h"
#include "esp_eth_mac_w5500.h"
#include "esp_eth_phy_w5500.h"

#define BUS SPI2_HOST

// Both steps say "invalid state" when they have been done before.
static esp_err_t prepareBus(void)
{
	const spi_bus_config_t bus = {
		.sclk_io_num = MODDEF_ETHERNET_SCK_PIN,
		.mosi_io_num = MODDEF_ETHERNET_MOSI_PIN,
		.miso_io_num = MODDEF_ETHERNET_MISO_PIN,
		.quadwp_io_num = -1,
		.quadhd_io_num = -1,
	};
	esp_err_t result = gpio_install_isr_service(0);
	if (ESP_OK == result || ESP_ERR_INVALID_STATE == result)
		result = spi_bus_initialize(BUS, &bus, SPI_DMA_CH_AUTO);
	return ESP_ERR_INVALID_STATE == result ? ESP_OK : result;
}

esp_netif_t *driverCreateInterface(void)
{
	return createEthernetInterface();
}

esp_err_t driverStart(esp_netif_t *interface)
{
	esp_err_t result = prepareBus();
	if (ESP_OK != result)
		return result;
	spi_device_interface_config_t device = {
		.clock_speed_hz = MODDEF_ETHERNET_HZ,
		.spics_io_num = MODDEF_ETHERNET_CS_PIN,
		.queue_size = 20,
	};
	eth_w5500_config_t chip = ETH_W5500_DEFAULT_CONFIG(BUS, &device);
	chip.base.int_gpio_num = MODDEF_ETHERNET_INT_PIN;
	const eth_mac_config_t mac = ETH_MAC_DEFAULT_CONFIG();
	eth_phy_config_t phy = ETH_PHY_DEFAULT_CONFIG();
	phy.reset_gpio_num = -1;
	return startEthernet(interface, esp_eth_mac_new_w5500(&chip, &mac), esp_eth_phy_new_w5500(&phy));
}
