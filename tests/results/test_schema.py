"""The schema of results.csv."""

import zipfile

import pandas as pd
import pandera.pandas as pandera
import pytest

from rmstcore.errors import Failure
from rmstcore.results.schema import require_valid, results_schema
from tests.support import ROOT

SOUND = """cut,analysis,method,horizon,group,term,stat,value,unit,note
final,main,km,1.5,NA,difference,estimate,-1e-07,days,
final,main,km,1.5,,ratio,upper,inf,,
final,main,km,1.5,,difference,p,,,no variance
final,main,,,,warning,any name,1,,Take care.
final,main,subjects,,,all,censored:2,0,,
"""
STRUCTURE = [
    ("final,main,km,1.5,,ratio,upper,2,,", "has the key of an earlier row"),
    ("final,,km,1,,ratio,upper,2,,", "has no analysis"),
    ("final,main,km,-1,,ratio,upper,2,,", "has a horizon that is not a time"),
    ("final,main,km,1,,ratio,upper,nan,,", "has a value that is not a number"),
    ("final,main,km,1,,ratio,upper,,,", "is undefined and gives no reason"),
    ("final,main,km,1,,difference,upper,2,eons,", "has an unknown unit"),
]
VOCABULARY = [
    ("final,main,km,1,,odds,upper,2,,", "has a term that is not declared"),
    ("final,main,km,1,,ratio,top,2,,", "has a statistic that is not declared"),
    ("final,main,km,1,,warning,other,0,,Text", "names a warning"),
    ("final,main,km,1,,ratio,upper,2,days,", "must have a unit"),
    ("final,main,km,1,,difference,upper,2,,", "must have a unit"),
    ("final,main,km,1,,ratio,p,1.0000000000000002,,", "is not a p-value"),
    ("final,main,km,1,,ratio,p,-1e-300,,", "is not a p-value"),
    ("final,main,km,1,,ratio,level,95,,", "is not a fraction"),
    ("final,main,km,1,,weight,percent,101,,", "is not a percentage"),
    ("final,main,km,1,,all,n,2.5,,", "is not a count"),
    ("final,main,km,1,,all,n,inf,,", "is not a count"),
    ("final,main,km,1,,ratio,df,-1,,", "is not a size"),
    ("final,main,km,1,,non_inferiority,shown,0.5,,", "is not a flag"),
]


def saved(folder, text):
    (folder / "results.csv").write_text(text, "utf-8")
    return folder / "results.csv"


@pytest.mark.parametrize(("line", "words"), STRUCTURE + VOCABULARY)
def test_a_wrong_row_is_named(tmp_path, line, words):
    path = saved(tmp_path, f"{SOUND}{line}\n")
    with pytest.raises(Failure) as caught:
        require_valid(path)
    _, fault, _ = str(caught.value).splitlines()
    assert fault.startswith("Row 7 (final,") and words in fault
    if (line, words) in VOCABULARY:
        require_valid(path, declared=False)
    else:
        with pytest.raises(Failure, match=words):
            require_valid(path, declared=False)


@pytest.mark.parametrize("text", ["", SOUND.replace("cut,", "look,"), SOUND + "final,main\n"])
def test_other_columns(tmp_path, text):
    with pytest.raises(Failure, match="must have the columns cut, analysis"):
        require_valid(saved(tmp_path, text))


def test_the_results_of_the_first_release_meet_it(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/1.0.0.zip") as stored:
        names = [name for name in stored.namelist() if name.endswith("/results.csv")]
        assert len(names) > 4
        for name in names:
            require_valid(saved(tmp_path, stored.read(name).decode()), declared="simulation" not in name)


def test_it_loads_again_with_every_check(tmp_path):
    schema = pandera.DataFrameSchema.from_yaml(results_schema().to_yaml())
    for line, _ in STRUCTURE + VOCABULARY:
        rows = pd.read_csv(saved(tmp_path, f"{SOUND}{line}\n"), dtype=str, keep_default_na=False)
        with pytest.raises(pandera.errors.SchemaError):
            schema.validate(rows)
    schema.validate(rows[:-1])
