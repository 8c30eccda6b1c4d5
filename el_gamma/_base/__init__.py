"""What every other folder builds on: errors, values, outputs, plans and files."""
