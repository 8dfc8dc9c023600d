"""The command: parse arguments, call a verb, print."""
