"""Maxim's MAX20067, a display bias supply. Only its VCOM is set: AVDD/2 + (code - 127) x 19.5 mV."""

from collections.abc import Mapping

from el_gamma.driver import I2CDriver, Keys, Register, Template

_VCOM = 0x06
_STEP_VOLTS = 0.0195


class MAX20067(I2CDriver):
    """Its SEQ pin must be grounded, or it ignores I2C."""

    part = "MAX20067"
    template = Template("bias", "avdd = 12.0  # VCOM spans 2.5 V on either side of half of it\n")
    voltage_keys = references = ("avdd",)
    channels = channels_off_the_curve = ("VCOM",)
    code_bits = 8

    addresses = (0x20, 0x28)
    registers = (Register("VCOM", _VCOM),)
    identity = Register("dev_id", 0x00, mask=0x0F)
    ids = (9,)

    def read_keys(self, keys: Keys) -> dict[str, float]:
        return {"avdd": keys.number("avdd", low=5, high=18)}  # below 5 V, the lowest code would be below ground

    def output_range(self, references: Mapping[str, float]) -> tuple[float, float]:
        at_code_0 = references["avdd"] / 2 - 127 * _STEP_VOLTS
        return at_code_0, at_code_0 + 256 * _STEP_VOLTS

    def write(self, codes: Mapping[str, int], registers: Mapping[str, int]) -> list[bytes]:
        return [bytes([_VCOM, codes["VCOM"]])]
