"""From a file of readings to a Measurement."""
