"""A file for each heading of `gammactl --help`. The long commands `design`, `usb` and `vcom` each have their own."""
