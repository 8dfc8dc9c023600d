"""Dispatching in the general form of DISPLIB: routes as graphs, and any resources."""
