"""Check the README's typed numbers against the build's own.

A checked number is followed by a comment with its name, as in `41<!-- paper_rate -->`. The name is one that a
chapter passed to `nb.record`, a claim's id, or a verdict, which stands for the number of claims that have it.
"""

import re
from collections.abc import Mapping

MARKED = re.compile(r"(-?\d+(?:\.(\d+))?)<!-- (.+?) -->")
OTHER_PROCESSOR = 0.003  # its rounding leads some drops to other local optima, and so moves a mean this much


def disagreements(readme: str, computed: Mapping[str, float]) -> list[str]:
    """A sentence for each marked number that is not its result, rounded to the digits shown."""
    sentences = []
    for typed, decimals, name in MARKED.findall(readme):
        if name not in computed:
            sentences.append(f"README.md names the result {name!r}, which the build does not compute")
        elif abs(float(typed) - computed[name]) > 0.5 / 10 ** len(decimals) + OTHER_PROCESSOR * abs(
            float(typed)
        ):
            sentences.append(
                f"README.md gives {typed} for {name}, but the build computes {computed[name]:.4g}"
            )
    return sentences
