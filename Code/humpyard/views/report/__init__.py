"""The HTML report: one file that works offline."""

from humpyard.views.report.page import write_report

__all__ = ["write_report"]
