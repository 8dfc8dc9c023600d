"""Timetabling as satisfiability: where each train is in each slot."""
