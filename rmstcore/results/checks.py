"""What the pandera schemas of the data and of the results share."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.config import ValidationDepth, config_context
from pandera.extensions import register_check_method

from rmstcore.errors import Failure
from rmstcore.statistics.times import Places

# What pandera calls the rules that are options of a column or a schema. A check goes by its `error`.
NOT_NULL, UNIQUE, UNIQUE_KEY = "not_nullable", "field_uniqueness", "multiple_fields_uniqueness"


@register_check_method
def whole_number(values: "pd.Series[float]") -> "pd.Series[bool]":
    numbers = values.to_numpy(float)
    return pd.Series(numbers == np.floor(numbers), values.index)


def failures(schema: pandera.DataFrameSchema, frame: pd.DataFrame) -> Iterator[tuple[str, Places]]:
    """Each rule that is broken, with the rows that break it and none before it. Nothing is coerced."""
    try:
        # pandera can be switched off from the environment, which must not let bad data through.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(frame, lazy=True, inplace=True)
    except pandera.errors.SchemaErrors as errors:
        reported = np.zeros(len(frame), bool)
        for error in errors.schema_errors:
            if isinstance(error.check_output, pd.Series):  # the failure cases of a check leave out any NaN
                failed = error.check_output.index[~error.check_output.to_numpy(bool)]
            elif isinstance(error.failure_cases, pd.DataFrame):
                failed = error.failure_cases["index"].unique()
            else:
                raise Failure(f"The schema could not be applied: {error}") from None
            rows = np.asarray(failed, np.intp)
            if len(rows := rows[~reported[rows]]):
                yield error.check if isinstance(error.check, str) else error.check.error, rows
            reported[rows] = True
