"""How a result presents itself. It describes itself once, as text, and every display is made from that."""

from collections.abc import Sequence

from photonsim.common.records import record
from photonsim.common.text import printable

_LONGEST_REPR = 300


@record
class TextTable:
    """Rows of numbers that are already rounded and carry their errors."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    keys: int = 1  # how many of the first columns identify a row


@record
class Description:
    title: str  # such as "Fit of hom-dip to scan.csv"
    headline: str  # the main numbers in one line, such as "visibility 0.950 ± 0.012"
    tables: Sequence[TextTable] = ()  # the most important first
    remarks: Sequence[str] = ()
    setup: str = ""  # a setup file for the report to draw and to offer for download


class Displayed:
    """Gives a short `repr`, a display in Jupyter and a `report`. A dataclass must say ``repr=False``.

    The picture of each kind of result is listed in `plots/plotting.py`.
    """

    def _describe(self) -> Description:
        raise NotImplementedError

    def __repr__(self) -> str:
        description = self._describe()
        return f"<{printable(f'{description.title}: {description.headline}', _LONGEST_REPR)}>"

    def _repr_html_(self) -> str:
        from photonsim.plots.report import notebook_html

        return notebook_html(self)
