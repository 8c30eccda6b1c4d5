"""From a device's packets and the values that were set to a profile. learn.py calls the rest."""
