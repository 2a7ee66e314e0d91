r"""Exact algebra on polynomials and matrices: no balls are returned from here."""
