"""Combined heat and power: a demand for heat, boilers, and operating regions."""
