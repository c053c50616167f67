"""The typed analysis plan. It imports neither numpy nor pandas, because every command starts by loading it."""
