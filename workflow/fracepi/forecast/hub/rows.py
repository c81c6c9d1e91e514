"""A place's rows of a submission, from its forecast's draws."""

import numpy as np
import pandas as pd

from fracepi.arrays import Array, thinned
from fracepi.forecast.hub.form import Output, PlaceForm, rejection
from fracepi.forecast.pool import Draws

OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")


def _values(output: Output, counts: Array) -> Array:
    """By id and horizon."""
    if output.kind == "sample":
        return counts[thinned(len(counts), len(output.ids))]
    if output.kind == "mean":
        return np.asarray(counts.mean(axis=0, keepdims=True))
    levels = [0.5] if output.kind == "median" else [float(level) for level in output.ids]
    return np.asarray(np.quantile(counts, levels, axis=0))


def _checked(output: Output, values: Array, about: str) -> Array:
    if len(values) < len(output.ids):
        cause = f"It takes {len(output.ids)} samples of {about}, and there are {len(values)}."
        raise rejection("spl_n", cause)
    values = values.round(0 if output.is_whole else 6)
    least = -np.inf if output.minimum is None else output.minimum
    most = np.inf if output.maximum is None else output.maximum
    if outside := values[~((least <= values) & (values <= most))].tolist():
        cause = f"It takes {about} from {least:g} to {most:g}, but a value is {outside[0]:g}."
        raise rejection("value_col_valid", cause)
    return values


def submitted_rows(form: PlaceForm, draws: Draws) -> pd.DataFrame:
    """None at all unless every target has a forecast, since a hub may require them together."""
    rows = []
    for target in form.targets if all(one.series in draws for one in form.targets) else ():
        counts = draws[target.series][:, [horizon - 1 for horizon in target.cells]] * target.scale
        for output in target.outputs:
            values = _checked(output, _values(output, counts), f"'{target.name}'")
            rows += [
                (*cells.values(), output.kind, id, np.format_float_positional(value, trim="-"))
                for cells, of_week in zip(target.cells.values(), values.T, strict=True)
                for id, value in zip(output.ids, of_week, strict=True)
            ]
    return pd.DataFrame(rows, columns=[*form.columns, *OUTPUT_COLUMNS])
