"""A meter program that asks the test for a reading with one file, and takes it from another."""

import os
import time

os.mkdir("asked")
while not os.path.exists("reading"):
    time.sleep(0.01)
with open("reading") as reading:
    print(reading.read())
os.remove("reading")
