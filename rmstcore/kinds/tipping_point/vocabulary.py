"""The terms and statistics that only a `tipping_point` analysis has."""

from rmstcore.results.vocabulary import Stat, Term

TERMS = {
    "delta": Term("Multiple of the hazard after dropout", "ratio"),
    "claim": Term("Claim of benefit or non-inferiority"),
}
STATS = {"holds": Stat("Holds", "flag")}
