r"""Ball arithmetic: matrix products, tail bounds, the precision loop, recognising constants."""
