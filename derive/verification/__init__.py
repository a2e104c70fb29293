"""Deciding printed claims, and explaining the wrong ones."""
