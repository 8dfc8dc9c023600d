"""A path where a yard is wanted, or a result where a plan is, works or gets a plain message."""

import pytest

import humpyard as hy
from support.yards import at, two_by_two


def build(yard):
    with hy.build_milp(yard):
        pass


@pytest.mark.parametrize(
    "verb",
    [
        hy.solve,
        hy.explain,
        hy.tradeoff,
        hy.yard_to_frames,
        build,
        lambda yard: hy.sweep(yard, [hy.Scenario("as it is")]),
        lambda yard: hy.write_yard(yard, "never.xlsx"),
    ],
)
def test_a_path_is_not_a_yard(verb):
    with pytest.raises(hy.InputError, match="read it first with read_yard"):
        verb("yard.xlsx")


def test_a_result_stands_for_its_plan(tmp_path):
    result = hy.solve(two_by_two())
    assert hy.replan(result, at("05:00")).plan == result.plan
    assert len(hy.robustness(result).dwell) == 3
    hy.write_plan(result, tmp_path / "plan.xlsx")
    assert hy.read_plan(tmp_path / "plan.xlsx", result.plan.yard) == result.plan
    with pytest.raises(hy.InputError, match="this result has no plan"):
        hy.robustness(hy.solve(two_by_two(), max_peak=1))
