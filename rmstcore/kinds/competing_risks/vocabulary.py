"""A `competing_risks` analysis has only the shared terms and statistics. Its arms and contrasts are of time lost."""

from rmstcore.results.vocabulary import Stat, Term

TERMS: dict[str, Term] = {}
STATS: dict[str, Stat] = {}
