"""A sweep's results as one tidy table. It holds no timings, so that it repeats."""

from collections.abc import Sequence

import pandas as pd

from humpyard.api.sweep.study import FIGURES, Figures
from humpyard.yard.consistency.faults import is_amount
from humpyard.yard.scenario import CHANGES, LENGTHS, Scenario


def tidy_table(scenarios: Sequence[Scenario], results: Sequence[Figures]) -> pd.DataFrame:
    """After the results comes a column for each thing that some scenario sets."""
    settings = [_settings(scenario) for scenario in scenarios]
    rows = [
        {**figures, "scenario": scenario.name, **setting}
        for scenario, figures, setting in zip(scenarios, results, settings, strict=True)
    ]
    types = {"scenario": "string", "status": "string", **dict.fromkeys(FIGURES, "Int64")}
    types["error"] = "string"
    for setting in settings:
        for name, value in setting.items():
            if types.get(name) != "string":
                types[name] = _column_type(name, value)
    return pd.DataFrame(rows, columns=list(types), dtype=object).astype(types)


def _settings(scenario: Scenario) -> dict[str, object]:
    if scenario.late_arrivals:
        return {name: getattr(scenario, name) for name in ("late_arrivals", "max_delay", "seed")}
    closures = {
        name: ";".join(map(str, listed)) or "0" if isinstance(listed, tuple | list) else str(listed)
        for name, listed in scenario.closures.items()
    }
    kinds = {kind: getattr(scenario, field) for kind, field in CHANGES.items()}
    return {
        f"{kind}:{name}": value
        for kind, values in {**kinds, "closures": closures}.items()
        for name, value in values.items()
    }


def _column_type(name: str, value: object) -> str:
    if name.partition(":")[0] in LENGTHS:
        return "Float64" if value is None or is_amount(value) else "string"
    return "Int64" if pd.api.types.is_integer(value) else "string"
