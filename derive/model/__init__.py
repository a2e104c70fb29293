"""What a user declares, and the readers of files and formulas."""
