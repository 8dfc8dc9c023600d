"""The searches behind the verbs: for few tracks, few shifts, margins, repairs and reasons."""
