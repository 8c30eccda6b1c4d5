"""The chips as silicon sees them: one bit a clock, and pin levels. They follow the datasheets, not the encoders.

A model's `memory` is plain data, so that it can outlive the process. A register that is absent holds junk.
"""

from collections.abc import Mapping
from typing import Any


class Model:
    """A chip as the simulator has it. This class alone is one with control pins only.

    Attributes:
        volts: The voltages that the board file gives the chip, by key.
        memory: All that the chip remembers, as plain data for JSON. The codes at its outputs are in "registers".
    """

    def __init__(self, volts: Mapping[str, float]) -> None:
        self.volts = volts
        self.inputs: dict[str, str] = {}  # the level on each wired pin, by role
        self.faults: list[str] = []
        self.memory: dict[str, Any] = {}
        self.lose_power()

    def lose_power(self) -> None:
        """Put `memory` as the chip has it at power-on. It is empty at the first call."""
        self.memory = {"shift": "", "registers": {}}

    @property
    def registers(self) -> dict[str, Any]:
        """What the chip has latched, by name."""
        registers: dict[str, Any] = self.memory["registers"]
        return registers

    def pin(self, role: str, level: str) -> None:
        """A control pin has moved."""
        self.inputs[role] = level

    def outputs(self) -> dict[str, float | None]:
        """Each output's voltage, by name. None is an output that is off, or was never loaded."""
        raise NotImplementedError

    def report(self, violation: str) -> None:
        """Note a broken rule of the datasheet, such as "was written to in reset"."""
        self.faults.append(f"the {type(self).__name__.upper()} {violation}")


class SPIModel(Model):
    """The simulator's model of a part on SPI: a shift register of `width` bits. A subclass fills in `take`."""

    width = 16

    def clock(self, bits: str) -> str:
        """Take a bit on each rising edge, and return those that leave on SDO."""
        shifted: str = self.memory["shift"].rjust(self.width, "0") + bits
        self.memory["shift"] = shifted[len(bits) :]
        return shifted[: len(bits)]

    def latch(self) -> None:
        """The select has risen."""
        self.take(self.memory["shift"].rjust(self.width, "0"))

    def take(self, word: str) -> None:
        """Act on a latched word, given as text such as "0110"."""
        raise NotImplementedError

    def _dac(self, register: str, low: str, high: str, steps: int) -> float | None:
        code = self.registers.get(register)
        return None if code is None else float(self.volts[low] + (self.volts[high] - self.volts[low]) * code / steps)


class Unmodelled(SPIModel):
    """A part whose model is not installed. It takes any word, and has no outputs to look at."""

    def take(self, word: str) -> None:
        pass

    def outputs(self) -> dict[str, float | None]:
        return {}


class El5625(SPIModel):
    names = (*"ABCDEFGHIJKLMNOPQR", "VCOM")

    def pin(self, role: str, level: str) -> None:
        super().pin(role, level)
        if (role, level) == ("reset", "low"):
            self.registers.clear()

    def take(self, word: str) -> None:
        address, data = int(word[:5], 2), word[5:]
        if self.inputs.get("reset") == "low" or self.inputs.get("rd_wr", "low") != "low":
            self.faults.append("an EL5625 was written to in reset, or with RD_WRBAR not low")
        elif address < 19:
            self.registers[self.names[address]] = int(data, 2)
        elif address == 19 and "1" not in data[:3] + data[4:6]:
            trims = zip(data[6:], (141.7, -78.73, 43.74, -24.3, 13.5), strict=True)
            self.registers["trim_mv"] = round(sum(mv for bit, mv in trims if bit == "1"), 2)
            self.registers["oscillator"] = "external" if data[3] == "1" else "internal"
        else:
            self.faults.append(f"an EL5625 latched the undefined word {word}")

    def outputs(self) -> dict[str, float | None]:
        return {name: self._dac(name, "refl", "refh", 2048) for name in self.names}


class El5325a(SPIModel):
    names = "ABCDEFGHIJKL"

    def pin(self, role: str, level: str) -> None:
        super().pin(role, level)
        if level == "low":
            self.faults.append("an EL5325A's SHDN was driven low")

    def take(self, word: str) -> None:
        address = int(word[2:6], 2)
        if word[0] == "1" or address > 11:
            self.faults.append(f"an EL5325A latched the undefined word {word}")
        else:
            self.registers[self.names[address]] = int(word[6:], 2)
            self.registers["oscillator"] = "external" if word[1] == "1" else "internal"

    def outputs(self) -> dict[str, float | None]:
        off = self.inputs.get("shdn") == "high"
        return {name: None if off else self._dac(name, "refl", "refh", 1024) for name in self.names}


class Ad8385(SPIModel):
    width = 12

    def lose_power(self) -> None:
        super().lose_power()
        self.memory["port"] = {"next": 12, "stsq": False, "xfr": False, "loaded": [None] * 12, "inv": []}

    def take(self, word: str) -> None:
        if word[1] == "1":
            self.registers["outputs"] = "grounded" if word[0] == "1" else "normal"
            self.registers["thermal_switch"] = "on" if word[2] == "1" else "off"
            return
        if "thermal_switch" not in self.registers:
            self.faults.append("an AD8385 got a DAC word before any mode word")
        if word[0] == "1":
            self.registers.update(VAO1=int(word[4:], 2), outputs="normal")
        else:
            self.registers["VAO2"] = int(word[4:], 2)

    def pin(self, role: str, level: str) -> None:
        edge = role == "clk" and {self.inputs.get(role), level} == {"low", "high"}
        super().pin(role, level)
        if edge:
            self._video_edge(rising=level == "high")

    def _video_edge(self, rising: bool) -> None:
        port, high = self.memory["port"], {role for role, level in self.inputs.items() if level == "high"}
        if rising:
            if port["xfr"]:
                self.registers.update({f"VID{n}": code for n, code in enumerate(port["loaded"])})
            if port["stsq"]:
                port["next"] = 0
            port["stsq"], port["xfr"] = "stsq" in high, "xfr" in high
            port["inv"] = [*port["inv"][-12:], "inv" in high]  # the longest delay that the datasheet allows
        if port["next"] < 12:
            channel = 11 - port["next"] if "rl" in high else port["next"]
            port["loaded"][channel] = sum(1 << bit for bit in range(10) if f"db{bit}" in high)
            port["next"] += 1

    def _video(self, code: int | None) -> float | None:
        delayed = self.memory["port"]["inv"]
        if code is None or len(delayed) < 13 or len(set(delayed)) > 1:
            return None
        swing = 2 * (self.volts["vrh"] - self.volts["vrl"]) * (1023 - code) / 1023
        return self.volts["v2"] + swing if delayed[0] else self.volts["v1"] - swing

    def outputs(self) -> dict[str, float | None]:
        volts = {name: self._dac(name, "svrl", "svrh", 256) for name in ("VAO1", "VAO2")}
        if "v1" in self.volts:
            volts |= {f"VID{n}": self._video(self.registers.get(f"VID{n}")) for n in range(12)}
        if self.registers.get("outputs") == "grounded" and self.inputs.get("tstm") != "high":
            volts |= {name: 0.1 for name in volts if name != "VAO2"}
        return volts


class El4543(Model):
    def outputs(self) -> dict[str, float | None]:
        """The common-mode levels, which the datasheet gives in figures only for a 5 V supply."""
        if self.inputs.get("en") == "high" or self.volts["vs"] != 5:
            return dict.fromkeys("ABC")
        hsync, vsync = (0.5 if self.inputs.get(role) == "high" else 0.0 for role in ("hsync", "vsync"))
        return {"A": 2.5 + vsync - hsync, "B": 3.0 - 2 * vsync, "C": 2.0 + hsync + vsync}


MODELS: dict[str, type[Model]] = {"EL5625": El5625, "EL5325A": El5325a, "AD8385": Ad8385, "EL4543": El4543}
