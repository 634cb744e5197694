"""Typeset results, tables and figures. This floor shows results and computes none."""
