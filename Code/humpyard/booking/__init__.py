"""Give each wagon that has a destination a train, together with the timing."""
