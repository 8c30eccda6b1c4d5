"""Every operation, mixed with every kind of trouble, on an FTDI adapter whose pins reach the chip models.

The test keeps its own account of what the user meant, in volts. For a long run, set EL_GAMMA_EXAMPLES.
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

import el_gamma
from boards import write_board, write_csv
from el_gamma import HardwareError, RefusedError
from stand_ins.bench import Bench
from stand_ins.ftdi_chip import FtdiChip

LOGIC, ANALOG, RESET, SHDN = "AC5", "AC6", "AC0", "AC1"
BOARD = """\
url = "ftdi://ftdi:232h/1"
startup = "start.csv"
{supplies}
[chips.gamma]
part = "EL5625"
refh = {refh}
refl = 2.0
pins = {{ reset = "AC0" }}
[chips.lcd]
part = "AD8385"
cs = 1
svrh = 9.12
svrl = 4.0
[chips.near]
part = "EL5325A"
cs = 2
refh = 12.24
refl = 2.0
pins = {{ shdn = "AC1" }}
[chips.far]
part = "EL5325A"
after = "near"
refh = 12.24
refl = 2.0
"""
SUPPLIES = f'[[supplies]]\nname = "logic"\npin = "{LOGIC}"\n[[supplies]]\nname = "analog"\npin = "{ANALOG}"\n'
PLACES = {"gamma": (0, 0), "lcd": (1, 0), "near": (2, 0), "far": (2, 1)}
STARTUP = {"gamma.VCOM": 4.5, "lcd.VAO1": 4.5, "near.A": 4.5, "far.A": 4.5}

channels = st.sampled_from([*STARTUP, "gamma.A", "lcd.VAO2", "near.B"])
volts = st.sampled_from([5.0, 5.5, 6.0, 7.0, 8.0])
tables = st.dictionaries(channels, volts, min_size=1, max_size=3)
troubles = st.one_of(st.none(), st.none(), st.tuples(st.sampled_from(["unplug", "kill"]), st.integers(1, 4)))


class PoweredBench(Bench):
    """Its chips lose their registers with a supply, or on RESET. A resistor holds each enable off."""

    def __init__(self, has_supplies):
        super().__init__()
        self.has_supplies = has_supplies
        self.on_last_frame = None
        for select, parts in enumerate([["EL5625"], ["AD8385"], ["EL5325A", "EL5325A"]]):
            self.wire(select, *parts)

    @property
    def powered(self):
        return not self.has_supplies or self.levels.get(LOGIC) == self.levels.get(ANALOG) == "high"

    def lose_power(self):
        for chain in self.chains.values():
            for chip in chain:
                chip.lose_power()

    def pin(self, name, level):
        super().pin(name, level)
        if not self.powered:
            self.lose_power()
        elif (name, level) == (RESET, "low"):
            self.chains[0][0].lose_power()

    def latch(self, select):
        if self.powered:
            super().latch(select)
        else:
            self.events.append(("frame without power", select))
        if self.broken and self.on_last_frame:
            self.on_last_frame()
            self.on_last_frame = None


class Machine(RuleBasedStateMachine):
    def __init__(self, usb_bus, host):
        super().__init__()
        self.usb_bus, self.host = usb_bus, host
        shutil.rmtree("state", ignore_errors=True)
        write_csv(STARTUP, "start.csv")
        self.refh = 12.24
        self.meant = {}  # volts by channel

    @initialize(has_supplies=st.booleans())
    def build(self, has_supplies):
        self.bench = PoweredBench(has_supplies)
        self.save_board_file()
        self.plug_in()
        self.power_up(restore=False, trouble=None)

    def save_board_file(self):
        write_board(BOARD.format(refh=self.refh, supplies=SUPPLIES if self.bench.has_supplies else ""))

    def plug_in(self):
        self.usb_bus.devices.clear()
        self.adapter = self.usb_bus.plug(FtdiChip(self.bench))

    def holds(self, name):
        chip, channel = name.split(".")
        return self.bench.registers(*PLACES[chip]).get(channel)

    def volts_of(self, name):
        low, high, steps = {"gamma": (2, self.refh, 2048), "lcd": (4, 9.12, 256)}.get(
            name.split(".")[0], (2, 12.24, 1024)
        )
        return low + (high - low) * self.holds(name) / steps

    def attempt(self, action, trouble, may_move=()):
        """Run one command. Returns "done", "refused", "failed" or "killed"."""
        self.bench.events.clear()
        outcome = "done"
        with self.troubled(trouble) as killed:
            try:
                with el_gamma.open_board("board.toml") as board:
                    action(board)
            except RefusedError:
                outcome = "refused"
            except HardwareError:
                outcome = "failed"
            moved = {pin for pin, _ in self.bench.events}
        assert "frame without power" not in moved
        if not killed:
            assert outcome != "refused" or not moved, "a refusal sends nothing"
        assert moved & {LOGIC, ANALOG, SHDN} <= set(may_move)
        assert RESET in may_move or "low" not in self.bench.history(RESET)
        return "killed" if killed else outcome

    @contextmanager
    def troubled(self, trouble):
        """After some frames, the adapter is unplugged; or the program dies, with the disk as it then is."""
        kind, self.bench.frames_left = trouble or (None, None)
        killed = []
        if kind == "kill":
            self.bench.on_last_frame = lambda: killed.append(shutil.copytree("state", "at the kill"))
        yield killed
        was_reached = self.bench.broken
        self.bench.frames_left = self.bench.on_last_frame = None
        if killed:
            shutil.rmtree("state")
            Path("at the kill").rename("state")
            self.adapter.gone = False
        elif was_reached:
            self.plug_in()

    def note_write(self, table, outcome):
        if outcome != "refused":
            self.meant |= table

    def check_against_what_was_meant(self, left_out=()):
        for name, value in self.meant.items():
            if name not in left_out:
                assert self.volts_of(name) == pytest.approx(value, abs=0.02), name

    def locked(self):
        return ["lcd.VAO1"] if self.bench.registers(1).get("outputs") == "grounded" else []

    @rule(table=tables, method=st.sampled_from(["set", "apply"]), trouble=troubles)
    def write(self, table, method, trouble):
        self.note_write(table, self.attempt(lambda board: getattr(board, method)(table), trouble, self.idle_shdn()))

    def idle_shdn(self):
        """After an unplug has let SHDN go, the user's setting is driven again."""
        return [SHDN] if self.bench.levels.get(SHDN, "released") == "released" else []

    @rule(setting=st.sampled_from(["outputs=grounded", "outputs=normal", "near.enabled=off", "near.enabled=on"]))
    def change_a_setting(self, setting):
        self.attempt(lambda board: board.set([setting.split("=")]), None, [SHDN])

    @rule(table=tables, keep=st.booleans(), trouble=troubles)
    def try_values(self, table, keep, trouble):
        kept = []

        def action(board):
            with board.trial(list(table)[:1]) as trial:
                trial.set(table)
                if keep:
                    trial.keep()
                    kept.append(True)

        outcome = self.attempt(action, trouble, self.idle_shdn())
        if kept and outcome != "killed":
            self.note_write(table, outcome)

    @rule(channel=channels, trouble=troubles)
    def sweep(self, channel, trouble):
        self.attempt(lambda board: list(el_gamma.sweep(board, channel, 8.2, 8.8, steps=3)), trouble, self.idle_shdn())

    @rule(table=tables)
    def write_and_undo(self, table):
        is_new = all(self.meant.get(name, value) != value for name, value in table.items())
        if is_new and self.attempt(lambda board: board.set(table), None, self.idle_shdn()) == "done":
            if self.attempt(lambda board: board.undo(keep="volts"), None) == "done":
                self.check_against_what_was_meant(left_out=self.meant.keys() - table.keys())
            else:
                self.note_write(table, "done")

    @rule(keep=st.sampled_from([None, "volts"]), trouble=troubles)
    def restore(self, keep, trouble):
        if self.attempt(lambda board: board.restore(keep=keep), trouble, [SHDN]) == "done" and trouble is None:
            self.check_against_what_was_meant(self.locked())

    @rule(trouble=troubles)
    def reset(self, trouble):
        self.attempt(lambda board: board.reset(), trouble, [RESET])

    @rule(restore=st.booleans(), trouble=troubles)
    def power_up(self, restore, trouble):
        if restore:
            self.power_down("well", False)
        with el_gamma.open_board("board.toml") as board:
            in_use = any(channel.status == "written" for channel in board.channels)
            stays_up = board.power == "up" or (in_use and not self.bench.has_supplies)
        options = {"restore": True, "keep": "volts"} if restore else {}
        outcome = self.attempt(lambda board: board.power_up(**options), trouble, [LOGIC, ANALOG, RESET, SHDN])
        if outcome == "done" and not restore:
            self.meant = (self.meant if stays_up else {}) | STARTUP
        if outcome == "done" and trouble is None:
            assert self.bench.powered and "low" not in self.bench.history(LOGIC)
            self.check_against_what_was_meant(self.meant.keys() - STARTUP.keys() if stays_up else ())

    @rule(disk=st.sampled_from(["well", "full"]), file_is_broken=st.booleans())
    def power_down(self, disk, file_is_broken):
        was_on = self.bench.has_supplies and self.bench.powered
        self.bench.events.clear()
        self.host.disk = disk
        if file_is_broken and was_on:
            write_board("broken")
        el_gamma.power_down("board.toml")
        self.host.disk = "well"
        self.save_board_file()
        order = [pin for pin, _ in self.bench.events if pin in ("frame", "frame without power", LOGIC, ANALOG)]
        assert "frame without power" not in order
        if was_on:
            assert order == ["frame", ANALOG, LOGIC] and self.bench.words()[-1] == 0xE00
        if self.bench.has_supplies:
            assert "high" not in self.bench.levels.values()

    @rule()
    def reboot(self):
        self.host.reboot()

    @rule()
    def plug_in_again(self):
        self.plug_in()

    @rule()
    def cycle_the_power_by_hand_and_say_so(self):
        self.bench.lose_power()
        self.attempt(lambda board: board.forget(), None)

    @rule(refh=st.sampled_from([12.24, 14.8]))
    def edit_the_references(self, refh):
        self.refh = refh
        self.save_board_file()

    @invariant()
    def the_record_is_honest(self):
        with el_gamma.open_board("board.toml", dry_run=True) as board:
            for channel in board.channels:
                assert channel.status != "written" or channel.code == self.holds(channel.name), channel
            report = board.report()
        for name in ("lcd.outputs", "gamma.oscillator"):
            assert report["setting_status"][name] != "written" or report["settings"][name] == self.holds(name)
        assert report["power"] != "up" or self.bench.powered
        assert self.bench.faults() == []


def test_the_rules_hold_through_any_mix_of_trouble(usb_bus, host, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    how = settings(
        max_examples=int(os.environ.get("EL_GAMMA_EXAMPLES", 25)),
        stateful_step_count=30,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking would take minutes; the steps of a failure are printed as they are
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(1)(lambda: Machine(usb_bus, host)), settings=how)
