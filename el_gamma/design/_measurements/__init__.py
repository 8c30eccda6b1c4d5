"""From a file of readings to a Measurement.

Cells, titles, units and numbers are read as a table's are. Then series.py finds the series of numbers, roles.py lists
which could be the levels and the readings, and repeats.py checks what is to be averaged.
"""
