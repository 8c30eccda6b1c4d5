"""From what is known and what is asked to a plan. Nothing here does any input or output."""
