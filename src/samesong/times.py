"""Times as people write them."""

import re

from samesong.errors import UsageError


def parse_time(text: str) -> float:
    """Seconds, from `75`, `75.5`, `1:15` or `1:01:15`.

    >>> parse_time("1:01:15.5")
    3675.5
    """
    if not re.fullmatch(r"(\d{1,9}(:[0-5]?\d){0,2}(\.\d*)?|\.\d+)", text.strip(), re.ASCII):
        raise UsageError(f"{text!r} is not a time: write 75, 75.5, 1:15 or 1:01:15")
    return sum(float(part) * 60.0**power for power, part in enumerate(reversed(text.split(":"))))


def format_time(seconds: float) -> str:
    """
    >>> format_time(75.4), format_time(3675)
    ('1:15', '1:01:15')
    """
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
