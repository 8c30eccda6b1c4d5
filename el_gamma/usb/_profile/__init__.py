"""A board's protocol as data, and its TOML file."""
