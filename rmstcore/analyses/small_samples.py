"""What any kind of analysis says of small samples, and of the key `inference`."""

from collections.abc import Mapping

from rmstcore.errors import listing
from rmstcore.results.output import Output

FEW_SUBJECTS = 20  # in an arm: below this, no method held its level in every simulated design
FEW_DF = 30  # below this, a normal 95% interval covers less than about 94% of a t distribution


def sizes_text(sizes: tuple[int, int]) -> str:
    return f"{sizes[0]:,} against {sizes[1]:,}"


def warn_of_small_arms(output: Output, places: Mapping[str, tuple[int, int]]) -> None:
    """`places` has the arms' sizes, by words such as `region 'Asia'`."""
    small = (f"{place} ({sizes_text(sizes)})" for place, sizes in places.items() if min(sizes) < FEW_SUBJECTS)
    if named := listing(small):
        output.warn(
            "small_arms",
            f"An arm has fewer than {FEW_SUBJECTS} subjects in {named}. With so few, intervals may be too narrow and "
            "p-values too small, whatever the method.",
        )


def warn_of_few_df(output: Output, places: Mapping[str, float]) -> None:
    """Under `large_sample`. `places` has the least degrees of freedom that `small_sample` would give each."""
    if named := listing((f"{place} ({df:.1f})" for place, df in places.items() if round(df, 6) < FEW_DF), most=6):
        output.warn(
            "few_degrees_of_freedom",
            f"The variance of the difference has fewer than {FEW_DF} degrees of freedom in {named}, so large-sample "
            "intervals may be too narrow and tests may reject too often. `inference: small_sample` allows for that.",
        )


def note_large_sample(output: Output, kept: Mapping[str, str], primary: str) -> None:
    """Under `small_sample`, a row for each method that has no rule for it, and a warning if the primary has none."""
    for method, label in kept.items():
        note = f"`inference: small_sample` has no rule for {label}, which keeps its large-sample intervals and tests."
        output.add(method, None, "", "inference", {"large_sample": 1}, note=note)
        if method in ("", primary):
            output.warn("no_small_sample_rule", note, method)
