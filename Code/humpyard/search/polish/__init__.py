"""Make a plan a good one, at no cost to the objectives of its milestone."""
