"""What lies under the libraries: a USB bus, the SPI ioctl and the GPIO lines, all wired to one bench of chips."""
