"""Phrases that messages share."""

_MOST_NAMES = 5  # in one message; a matrix of constants has thousands


def some_of(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {rest} more" * (rest > 0)
