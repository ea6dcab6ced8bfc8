"""The scale on which unlike series are compared: the logarithm of a value plus a shift."""

import math

from meanwatch._arrays import Record

_SHIFT = 0.05  # of a typical value: it keeps the logarithm of a zero near the others
_SIGNED_SHIFT = 10.0  # times the mean size of values that go below 0: the logarithm is then nearly straight
_NO_CODE = 3.0  # times the mean size: a lone value further below 0 may be a code for "missing"
_MEMORY = 16
_SMALLEST, _LARGEST = 1e-280, 1e200


def rescale(member: Record, value: float) -> bool:
    """Settle a member's shift, given its next value. Says whether the shift has changed."""
    before, was_zero, size = member.shift, member.size == 0, min(abs(value), _LARGEST)
    member.count += 1
    member.fractional |= size % 1 != 0
    member.negatives += (value < 0) - member.negatives / _MEMORY
    member.size += (size - member.size) / min(member.count, _MEMORY)
    early = member.count <= _MEMORY
    if member.signed:
        if early and member.count & (member.count - 1) == 0:  # each time that the count doubles
            member.shift = _SIGNED_SHIFT * member.size
    elif member.negatives > 2 or (member.fractional and -_NO_CODE * member.size < value < 0):
        member.signed, member.shift = True, _SIGNED_SHIFT * member.size
    elif was_zero:
        least = _SMALLEST if member.fractional else 1.0
        member.shift = max(least, size * _SHIFT if member.count == 1 else size * member.fractional)
    return bool(member.shift != before)


def logarithm(member: Record, value: float) -> float:
    """A value on the member's scale. One far below 0 counts as minus half of the shift."""
    return math.log(max(min(value, _LARGEST) + member.shift, member.shift / 2))


def resolution(member: Record, value: float) -> float:
    """About what one count adds on that scale, or 0 if the values are not whole numbers."""
    return 0.0 if member.fractional else float(1 / (max(value - 1, 0.0) + member.shift))
