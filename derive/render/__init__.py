"""Displaying results: LaTeX, HTML, JSON, plain text and figures."""
