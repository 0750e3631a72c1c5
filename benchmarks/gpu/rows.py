"""Every row, by name."""

from . import analyses, filters, frames, functions, images, transforms
from .work import On, Row

_WORK = [*frames.WORK, *functions.WORK, *transforms.WORK, *filters.WORK, *images.WORK, *analyses.WORK]

# One work's rows lie far apart, so that two processes seldom compile the same kernel at once.
ROWS = {f"{work.name}, {on.value}": Row(work, on) for on in On for work in _WORK if on in work.on}
