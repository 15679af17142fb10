"""The images whose figures are unlike those of the others in their run."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

# An outlier is this many standard deviations from the median. The deviation is estimated from the
# median absolute deviation, which the outliers themselves do not inflate.
_CUTOFF = 3.5
_DEVIATIONS_PER_MAD = 1.4826
_LEAST_IMAGES = 5
# Without this, any small difference among nearly equal images would be an outlier.
_LEAST_RELATIVE_SPREAD = 0.1

#: The number of deviations from the median, and a sentence that says what is unusual.
Finding = tuple[float, str]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def rounded(value: Any) -> str:
    """Format a value for display. The tables keep every digit."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def outlying_figures(figures: Sequence[Mapping[str, Any]]) -> list[list[Finding]]:
    """Return, for each image, the figures that lie far from the median of all images."""
    findings: list[list[Finding]] = [[] for _ in figures]
    for name in dict.fromkeys(name for each in figures for name in each):
        values = {at: each[name] for at, each in enumerate(figures) if is_number(each.get(name))}
        if len(values) < _LEAST_IMAGES:
            continue
        median, is_count = statistics.median(values.values()), name.endswith("_count")
        spread = max(
            _DEVIATIONS_PER_MAD * statistics.median(abs(v - median) for v in values.values()),
            _LEAST_RELATIVE_SPREAD * abs(median),
            # Objects that fall into a field by chance vary by the root of their number.
            math.sqrt(max(median, 1)) if is_count else 0,
        )
        for at, value in values.items():
            distance = abs(value - median) / spread if spread else 0
            if distance > _CUTOFF or (is_count and value == 0 and median >= 1):
                sentence = f"{name} is {rounded(value)}, and the median is {rounded(median)}."
                findings[at].append((max(distance, _CUTOFF), sentence))
    return findings


def outlying_pixel_sizes(scales: Sequence[str]) -> list[list[Finding]]:
    """Report each image whose pixel size, given as text, is not the most common one."""
    usual = Counter(scales).most_common(1)[0][0] if scales else ""
    return [
        []
        if scale == usual
        else [(_CUTOFF, f"Its pixel size is {scale}, but for most images it is {usual}.")]
        for scale in scales
    ]
