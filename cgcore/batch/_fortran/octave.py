"""The text that Octave's `save` writes, in which not every number is a value."""

import math
import re

from cgcore.batch._errors import Place
from cgcore.batch._fortran.constants import parse_real
from cgcore.batch._fortran.text import Text

_VARIABLE = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.M)
_DENSE = re.compile(r"(?:float |u?int[0-9]+ )?(?:scalar|matrix)|bool(?: matrix)?")
_DIMENSIONS = re.compile(r"^([#%] ndims: .*\n).*", re.M)
_RANGE = re.compile(r"^[#%] base, limit, increment\n[ \t]*(\S+) (\S+) (\S+)[ \t]*$", re.M)
_LONGEST_RANGE = 10**7


def without_octave_structure(text: Text) -> Text:
    """Return the values alone if Octave saved the file. Every line keeps its number."""
    content = text.content
    if (variable := _VARIABLE.search(content, 0, 1000)) is None:
        return text
    name, kind = variable[1].strip(), variable[2].strip()
    place = Place(text.name, content.count("\n", 0, variable.start()) + 1)
    is_range = kind.endswith("range")
    if not (is_range or _DENSE.fullmatch(kind)):
        raise place.error(f"Octave saved {name} as a {kind}. Save a real, full vector.")
    if other := _VARIABLE.search(content, variable.end()):
        raise place.error(f"Octave saved both {name} and {other[1]}. Save only the vector.")
    if not is_range:
        return text._replace(content=_DIMENSIONS.sub(r"\1", content, count=1))
    if (found := _RANGE.search(content)) is None or not (values := _range(*found.groups())):
        raise place.error(f"The range {name} is empty, damaged or too long. Save {name}(:).")
    return text._replace(content=content[: found.start(1)] + " ".join(map(repr, values)))


def _range(*written: str) -> list[float]:
    base, limit, increment = (parse_real(word) for word in written)
    if base is None or limit is None or not increment:
        return []
    steps = (limit - base) / increment * (1 + 1e-14)  # 0.3 / 0.1 is just below 3.
    if not 0 <= steps < _LONGEST_RANGE:
        return []
    within = min if increment > 0 else max
    return [within(base + i * increment, limit) for i in range(math.floor(steps) + 1)]
