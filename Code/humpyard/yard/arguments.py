"""The yard or the plan that an argument stands for, or a message that says how to get one."""

import os

from humpyard.errors import InputError
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


def as_yard(value: object) -> Yard:
    """Check an argument that must be a yard.

    Parameters
    ----------
    value : object
        What the caller passed.

    Returns
    -------
    Yard
        The value itself.

    Raises
    ------
    InputError
        If it is anything else. The message says what to call.
    """
    if isinstance(value, Yard):
        return value
    if isinstance(value, str | os.PathLike):
        call = f"read_yard({os.fspath(value)!r})"
        raise InputError(f"expected a Yard, not a path; read it first with {call}")
    advice = "get one from read_yard, yard_from_frames or generate_yard"
    if isinstance(getattr(value, "yard", None), Yard):
        advice = "pass its .yard"
    elif isinstance(getattr(value, "plan", None), Plan):
        advice = "pass its .plan.yard"
    raise InputError(f"expected a Yard, not {_described(value)}; {advice}")


def as_plan(value: object) -> Plan:
    """Take the plan from an argument that must be a plan, or a result that has one.

    Parameters
    ----------
    value : object
        What the caller passed.

    Returns
    -------
    Plan
        The value itself, or the result's plan.

    Raises
    ------
    InputError
        If it is a result with no plan, or anything else. The message says what to call.
    """
    plan = getattr(value, "plan", value)
    if isinstance(plan, Plan):
        return plan
    if isinstance(value, str | os.PathLike):
        call = f"read_plan({os.fspath(value)!r}, yard)"
        raise InputError(f"expected a Plan, not a path; read it first with {call}")
    if plan is None and (status := getattr(value, "status", None)):
        raise InputError(f"this result has no plan: its status is {status}; explain(yard) says why")
    if value is None:
        raise InputError("expected a Plan, not None; if a result has no plan, see its status")
    advice = "get one from solve(yard) or read_plan(path, yard)"
    raise InputError(f"expected a Plan, not {_described(value)}; {advice}")


def _described(value: object) -> str:
    return "None" if value is None else f"an object of type {type(value).__name__}"
