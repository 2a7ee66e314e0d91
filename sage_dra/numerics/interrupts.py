r"""
Interrupts that wait for the end of a library call

Sage answers Ctrl-C by jumping out of the C code that is running. FLINT spends much of a matrix
product inside ``malloc``, and a jump from there corrupts the heap. In SageMath 9.5, a jump out of
an operation on balls can also leave their field broken. So during numerical work the signal is
left to Python, which raises the exception between two calls.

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

from cysignals.pysignals import getossignal, setossignal, setsignal
from cysignals.signals import AlarmInterrupt, python_check_interrupt

_LONG_FROM = 20_000  # bits
_replaced: dict[int, Any] = {}  # Sage's handlers, by signal, while Python's are in their place
_raised: list[type[BaseException]] = []  # by those of Python


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _handler(number: int, frame: Any) -> None:
    python_check_interrupt(number, frame)  # raises one that came just before the handlers were changed
    kind = AlarmInterrupt if number == signal.SIGALRM else KeyboardInterrupt
    if _replaced:
        _raised.append(kind)
    raise kind


def _restore() -> None:
    if signal.SIGALRM in _replaced:  # Python's entry stays: to reset it, an alarm would be fatal for a moment
        setossignal(signal.SIGALRM, _replaced[signal.SIGALRM])
    if signal.SIGINT in _replaced:
        setsignal(signal.SIGINT, python_check_interrupt, _replaced[signal.SIGINT])
    _replaced.clear()
    _raised.clear()


def _raise_again() -> None:
    """An interrupt is dropped if it comes in a finalizer, and then the work has gone on."""
    if _raised and _is_main_thread():
        raise _raised[0]


@contextmanager
def between_calls() -> Iterator[None]:
    """Replace Sage's handlers of Ctrl-C and of ``alarm`` by Python's; handlers that a user has set stay."""
    if not (_is_main_thread() and signal.getsignal(signal.SIGINT) is python_check_interrupt):
        _raise_again()
        yield
        return
    own = getossignal(signal.SIGINT)
    try:
        for number in (signal.SIGINT, signal.SIGALRM):
            if getossignal(number) == own:
                _replaced[number] = own
                signal.signal(number, _handler)
        yield
    finally:
        try:
            _restore()
        finally:
            _restore()  # an interrupt may have cut the first short


@contextmanager
def at_once(prec: int) -> Iterator[None]:
    r"""
    Bring Sage's handlers back for one call of a special function, which at a high precision can take minutes.

    EXAMPLES::

        sage: from sage_dra.numerics.interrupts import at_once, between_calls
        sage: with between_calls(), at_once(10^7):
        ....:     alarm(0.1)
        ....:     ComplexBallField(10^7)(1, 1).gamma()
        Traceback (most recent call last):
        ...
        AlarmInterrupt
    """
    _raise_again()
    with ExitStack() as stack:
        if prec >= _LONG_FROM and _is_main_thread():
            for number, handler in _replaced.items():
                stack.callback(setossignal, number, setossignal(number, handler))
        yield
