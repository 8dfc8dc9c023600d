"""From a yard to a scheduling problem, and from a schedule back to a plan."""
