"""The reader's CPU time and memory as a file grows, and at its limits. The baseline only splits the same file."""

import os
import subprocess
import sys
from pathlib import Path

import openpyxl
from _adapter import scratch_folder

# Each runs in a process of its own, so that its peak memory is its own. The imports are not counted.
CHILD = """
import csv, sys, time
import el_gamma, openpyxl, python_calamine
from el_gamma import read_table
from el_gamma.design import read_measurement

def split(path):
    if path.endswith(".xlsx"):
        return list(openpyxl.load_workbook(path, read_only=True).active.values)
    with open(path, newline="") as file:
        return list(csv.reader(file))

def resident_mb(field):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1024

before, start, outcome = resident_mb("VmRSS"), time.process_time(), ""
try:
    globals()[sys.argv[1]](sys.argv[2])
except el_gamma.RefusedError:
    outcome = ", refused"
print(f"{time.process_time() - start:.2f} s, {resident_mb('VmHWM') - before:.0f} MB{outcome}")
"""


def measure(reader, path):
    done = subprocess.run([sys.executable, "-c", CHILD, reader, path], check=True, capture_output=True, text=True)
    return done.stdout.strip()


def report(what, reader, path, baseline=True):
    beside = f" (splitting it alone: {measure('split', path)})" if baseline else ""
    print(f"{what}, {os.path.getsize(path) / 1024:,.0f} kB: {measure(reader, path)}{beside}")


def rows(count):
    return [("channel", "volts"), *((f"u{n}.A", round(2 + n % 1000 / 100, 2)) for n in range(count))]


def save_text(lines):
    Path("t.csv").write_text("".join(f"{first},{second}\n" for first, second in lines))
    return "t.csv"


def save_workbook(lines, far_cell=None):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    if far_cell:
        book.active[far_cell] = 1
    book.save("t.xlsx")
    return "t.xlsx"


with scratch_folder():
    for count in (19, 1000, 10_000, 99_000):
        report(f"table of {count:,} rows", "read_table", save_text(rows(count)))
    for count in (1000, 10_000):
        report(f"workbook of {count:,} rows", "read_table", save_workbook(rows(count)))
    for count in (1000, 10_000, 100_000):
        report(f"measurement of {count:,} rows", "read_measurement", save_text((n, n / 2) for n in range(count)))
    report("past the limit of filled cells", "read_table", save_text([("A", 1)] * 249_000), baseline=False)
    report("past the limit of cells", "read_table", save_text([("A", 1)] * 500_000), baseline=False)
    report("a cell at XFD1048576", "read_table", save_workbook(rows(19), "XFD1048576"), baseline=False)
