"""A general scheduling problem and its schedules. Nothing here knows of a yard."""
