"""The steps of ``generate_yard``: a layout, a timetable, a witness plan, then the wagons."""
