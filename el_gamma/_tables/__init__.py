"""From users' files of numbers to values by channel."""
