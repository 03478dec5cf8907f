// Between link.c and a board's network driver: emac.c, w5500.c or wifi.c.

#pragma once

#include "xsmc.h"
#include "xsHost.h"

#include "esp_netif.h"

#include "check-driver.h"

// Once.
esp_netif_t *driverCreateInterface(void);
// In a task of its own, so it may wait. If it fails it leaves nothing behind, and is called again later.
esp_err_t driverStart(esp_netif_t *interface);
