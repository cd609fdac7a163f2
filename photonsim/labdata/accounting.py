"""Every column of a table is either used in a role or reported as unused."""

from collections.abc import Sequence

from photonsim.labdata.readings import Readings
from photonsim.labdata.table import Column


def unused_remarks(readings: Readings, unused: Sequence[Column]) -> list[str]:
    titles = ", ".join(f"'{column.title}'" for column in unused)
    return [f"Columns not used: {titles}."] if unused else []
