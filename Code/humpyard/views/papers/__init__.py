"""What a planner hands out: shift pages, machines' running orders, and calendars."""

from humpyard.views.papers.writer import write_papers

__all__ = ["write_papers"]
