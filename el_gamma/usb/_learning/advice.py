"""What a refusal tells the user to do next."""

RECORD_AGAIN = "record again from before the vendor's program starts, and type in just `gammactl usb pattern`'s codes"
USE_AN_FT232H = (
    "disconnect the board's own controller from ENA, SCLK and SDI, and wire an FT232H to those three and ground"
)


def unlearnable(habit: str) -> str:
    """The end of a refusal that no other capture could avoid. `habit` says what the vendor's program does."""
    return f"the program {habit}. A profile cannot describe that.\nInstead, {USE_AN_FT232H}"
