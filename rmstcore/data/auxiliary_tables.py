"""An analysis's further tables, such as target subjects or published results."""

import numpy as np

from rmstcore.data.assembly import canonical_order, check_gaps
from rmstcore.data.cells import Cells, Stack
from rmstcore.data.columns import Caster
from rmstcore.data.context import Notes
from rmstcore.data.record import AuxiliaryCounts
from rmstcore.data.schema import Schema
from rmstcore.data.sources import Files
from rmstcore.data.spelling import loose
from rmstcore.data.table import DataTable
from rmstcore.frames import SUBJECT, Factor, Frame
from rmstcore.plan.analysis import Needs


def names_of(needs: Needs) -> list[str]:
    judged = needs.reason.where if needs.reason else {}
    return list(dict.fromkeys([*needs.labels, *needs.numbers, *needs.covariates, *judged]))


def side_frame(
    analysis: str, table: DataTable, needs: Needs, like: Frame, files: Files, notes: Notes, schema: Schema
) -> tuple[Frame, AuxiliaryCounts] | None:
    """The frame and its counts, or None if there is a fault. `like` has the subjects' columns, whose types it takes."""
    faults, found = files.faults, files.faults.found
    for name in names_of(needs):
        if name not in table.columns and name not in needs.optional:
            files.lacks(name, f"of the analysis '{analysis}'", [table])
    if faults.found > found:
        return None
    cells = {name: Cells.whole(Stack(name, [table])) for name in names_of(needs) if name in table.columns}
    caster = Caster(files.data, schema, notes)
    frame: Frame = {}
    for name, raw in cells.items():
        if name in needs.covariates:
            numeric = not isinstance(like[name], Factor) if name in like else None
            frame[name] = caster.covariate(raw, optional=needs.missing != "refuse", numeric=numeric)
        else:
            frame[name] = (caster.group if name in needs.labels else caster.number)(
                raw, optional=name in needs.optional
            )
        if isinstance(frame[name], Factor) and isinstance(like.get(name), Factor):
            frame[name] = _spelt_as(frame[name], like[name])
    complete = check_gaps(analysis, needs, frame, {name: cells[name] for name in needs.covariates}, faults)
    order = canonical_order([*frame.values()])
    order = order[np.broadcast_to(complete, len(order))[order]]
    if not len(order):
        faults.add(f"Analysis '{analysis}': no row of {table.path} has all the covariates.")
    if faults.found > found:
        return None
    frame = {name: column[order] for name, column in frame.items()}
    if needs.covariates:  # its rows are people, which this column tells a package that leaves such data out
        frame.setdefault(SUBJECT, Factor(np.arange(len(order), dtype=np.int32), tuple(map(str, table.rows[order]))))
    left_out = len(table) - len(order)
    return frame, AuxiliaryCounts(path=table.path, read=len(table), incomplete=left_out, analysed=len(order))


def _spelt_as(factor: Factor, model: Factor) -> Factor:
    """With the subjects' spellings, and their order of levels if their file states one."""
    spellings = {loose(level): level for level in model.levels}
    spelt = [level if level in model.levels else spellings.get(loose(level), level) for level in factor.levels]
    levels = Factor.of(spelt).ordered(model.stated or (spelt if factor.stated else ()))
    return Factor(np.append(levels.codes, np.int32(-1))[factor.codes], levels.levels)
