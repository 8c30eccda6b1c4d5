"""A program that behaves as `spotread -e -x` does. It reads its lines from spotread.json, and logs to spotread.log.

As a C program would, it holds its output back unless that goes to a terminal, and it may not flush its prompt.
"""

import json
import os
import select
import sys
import time
from pathlib import Path


def install(folder, **script):
    """Make `folder/spotread`. `readings` are luminances, or what to do instead; `opening` is printed first."""
    Path("spotread.json").write_text(json.dumps(script))
    program = Path(folder, "spotread")
    program.write_text(f"#!{sys.executable} -IS\n{Path(__file__).read_text()}")
    program.chmod(0o755)


def note(text):
    with open("spotread.log", "a") as log:
        print(text, file=log)


def key():
    return os.read(0, 3).decode()


def prompt(script):
    print("\nPlace instrument on spot to be measured,")
    print("Hit ESC or Q to exit, any other key to take a reading: ", end="", flush=script.get("flushes", True))


def result(y):
    print(f"\n Result is XYZ: {0.95 * y:f} {y:f} {1.09 * y:f}, Yxy: {y:f} 0.312700 0.329000")


def give_up_or_retry(problem):
    print(f"\n\n{problem}\nHit Esc or Q to give up, any other key to retry:", end="", flush=True)
    if key() in ("q\n", ""):
        note("quit")
        sys.exit()


def main():
    script = json.loads(Path("spotread.json").read_text())
    note(f"{os.getpid()} {' '.join(sys.argv[1:])} {os.environ.get('ARGYLL_NOT_INTERACTIVE')}")
    Path("excluded.txt").write_text(os.environ.get("ARGYLL_EXCLUDE_SERIAL_SCAN", ""))
    print(script.get("opening", ""))
    if "readings" not in script:
        sys.exit(1)
    for reading in [*script["readings"], "Spot read failed due to communication problem."]:
        if reading == "button":
            prompt(script)
            result(777)
            continue
        prompt(script)
        note("waiting")
        if key() != " \n" or select.select([0], [], [], 0.005)[0]:
            give_up_or_retry("Spot read stopped at user request!")
        elif reading == "hang":
            time.sleep(60)
        elif isinstance(reading, str):
            give_up_or_retry(reading)
        else:
            result(reading)


if __name__ == "__main__":
    main()
