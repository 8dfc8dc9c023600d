"""HiGHS as the outside solver of exported models."""

import highspy


def solve_file(path, **options):
    """``(status, objective, values by variable name)``; the status is HiGHS's own word."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, **options}.items():
        highs.setOptionValue(name, value)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=False))
    return highs.modelStatusToString(highs.getModelStatus()), highs.getObjectiveValue(), values
