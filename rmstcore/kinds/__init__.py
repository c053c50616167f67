"""One package for each kind of analysis, with all that is its own. `plan/registry.py` lists them."""
