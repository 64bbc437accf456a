"""Comparison, explanation, HTML and Excel, all from stored results."""
