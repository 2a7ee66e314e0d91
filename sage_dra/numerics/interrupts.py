r"""
Interrupts that wait for the end of a library call

Sage answers Ctrl-C by jumping out of the C code that is running. FLINT spends much of a matrix
product inside ``malloc``, and a jump from there corrupts the heap. The calls of a product are
short, so during one the signal is left to Python, which raises the exception between two calls.

EXAMPLES::

    sage: from sage_dra.numerics.interrupts import between_calls
    sage: with between_calls():
    ....:     alarm(0.01)
    ....:     while True:
    ....:         pass
    Traceback (most recent call last):
    ...
    AlarmInterrupt
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cysignals.pysignals import changesignal, getossignal
from cysignals.signals import AlarmInterrupt, python_check_interrupt


def _alarm(number: int, frame: Any) -> None:
    raise AlarmInterrupt


@contextmanager
def between_calls() -> Iterator[None]:
    """Replace Sage's handlers of Ctrl-C and of ``alarm`` by Python's; handlers that a user has set stay."""
    with ExitStack() as stack:
        if (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is python_check_interrupt
        ):
            if getossignal(signal.SIGALRM) == getossignal(signal.SIGINT) and not callable(
                signal.getsignal(signal.SIGALRM)
            ):
                stack.enter_context(changesignal(signal.SIGALRM, _alarm))
            stack.enter_context(changesignal(signal.SIGINT, signal.default_int_handler))
        yield
