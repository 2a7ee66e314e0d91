r"""
Linear recurrences solved as meromorphic functions, with proved error bounds
"""

import sage.all  # noqa: F401  (Sage's modules import each other in cycles that only this resolves)
