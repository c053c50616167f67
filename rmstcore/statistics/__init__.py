"""The estimators: arrays in, small frozen dataclasses out. No files and no plan."""
