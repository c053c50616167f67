"""Deciding what a run must compute, launching Snakemake, and one thin entry point for each rule."""
