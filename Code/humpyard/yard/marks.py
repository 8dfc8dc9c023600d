"""The checker's rule for the starts that a planner has fixed."""

from collections.abc import Iterator

from humpyard.clock import to_datetime
from humpyard.yard.activity import Violation
from humpyard.yard.plan import Plan


def marks_are_kept(plan: Plan) -> Iterator[Violation]:
    for mark in plan.unkept_marks:
        message = (
            f"{mark} is marked, but the rest of the plan does not have it then; "
            "humpyard replan YARD PLAN -o NEW mends the plan"
        )
        yield Violation(0, message, mark.train.label, to_datetime(mark.start))
