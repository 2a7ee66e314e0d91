r"""Function objects: exact descriptions of solutions, which give balls when evaluated."""
