"""The words for what goes wrong on an I2C bus, whichever adapter drives it."""

from el_gamma.transport import I2CNotAcknowledgedError, I2CTransfer

CHECK_THE_BUS = "check the chip's power, and the pull-ups on SCL and SDA"
CHECK_THE_ADDRESS = "check its address and power, and the pull-ups on SCL and SDA"


def not_acknowledged(
    url: str, transfer: I2CTransfer, what: str = "its address, or a byte after it", fix: str = CHECK_THE_ADDRESS
) -> I2CNotAcknowledgedError:
    """The error for a missing ACK. Few adapters can tell `what` lacked it."""
    return I2CNotAcknowledgedError(f"the chip at 0x{transfer.address:02X} on {url} did not acknowledge {what}", fix=fix)
