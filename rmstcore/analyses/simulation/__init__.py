"""Simulation studies: one module for each kind of scenario, whose `Replicator` generates and analyses data sets.

`replicates.py` runs a range of replicates, and `summary.py` turns all of them into result rows.
"""
