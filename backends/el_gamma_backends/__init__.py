"""The built-in backends, one module for each URL scheme. el_gamma imports one only when a URL names it."""

__all__: list[str] = []
