"""What start.py and scripts/environment install tacroom with.

It runs before anything is installed, so it keeps to the standard library of Python 3.9.
"""
