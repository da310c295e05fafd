"""Comparisons with observed damage, from the files in GEORISK_REAL_DATA.

Each function of these modules gives one table of docs/observed.md, which `python -m tests.observed`
prints. `test_observed.py` holds them to their bounds, and the page to them.
"""
