"""Compiling, integrating and solving. This floor knows no epidemiology."""
