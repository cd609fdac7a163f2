"""The pieces of a report's HTML. All text is escaped here; only `page` and `details` take markup."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from matplotlib.figure import Figure

from photonsim.common.text import printable
from photonsim.plots.style import figure_bytes

_PIXELS_AN_INCH = 124
_MEDIA = {"png": "image/png", "svg": "image/svg+xml"}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 56rem;
  margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h1 { margin-bottom: .2rem; line-height: 1.2 }
h2 { margin-top: 2.2rem; font-size: 1.25rem; border-bottom: 1px solid #ccc }
a, summary { color: #005c91 }
summary { cursor: pointer; margin: .6rem 0 }
nav a { display: inline-block; margin-right: 1rem }
.note { color: #555; font-size: .9rem }
.scroll { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
  overflow-wrap: normal }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.4rem .2rem 0;
  border-bottom: 1px solid #e4e4e4 }
th { border-color: #888 }
td { white-space: nowrap }
#parameters td:last-child { white-space: normal; min-width: 24rem }
img { display: block }
pre { background: #f5f5f5; padding: .8rem; font-size: .82rem; overflow-x: auto }
#command { white-space: pre-wrap }
@media print { nav { display: none } img, tr { break-inside: avoid } h2 { break-after: avoid } }
"""


def _text(text: str) -> str:
    return escape(printable(" ".join(text.split()), 2000))


def page(title: str, introduction: str, sections: Mapping[str, str]) -> str:
    """An empty section is left out."""
    filled = [(name.lower().replace(" ", "-"), name, body) for name, body in sections.items() if body]
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{_text(title)}</h1>\n{introduction}<nav>"
        + " ".join(f'<a href="#{anchor}">{name}</a>' for anchor, name, _ in filled)
        + "</nav>\n"
        + "".join(
            f'<section id="{anchor}">\n<h2>{name}</h2>\n{body}</section>\n' for anchor, name, body in filled
        )
        + "</body>\n</html>\n"
    )


# Jupyter typesets what stands between two dollar signs, except inside these classes.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{f"{kind} {_NO_MATH}".strip()}">{_text(text)}</p>\n' if text else ""


def note(text: str) -> str:
    return paragraph(text, "note")


def bullets(items: Iterable[str]) -> str:
    listed = "".join(f"<li>{_text(item)}</li>" for item in items)
    return f'<ul class="{_NO_MATH}">{listed}</ul>\n' if listed else ""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(row(cells, "td") for cells in rows)
    return f'<div class="scroll {_NO_MATH}"><table>\n{row(header, "th")}{body}</table></div>\n'


def picture(figure: Figure, kind: str, description: str) -> str:
    data = base64.b64encode(figure_bytes(figure, kind)).decode()
    size = f"width:{round(_PIXELS_AN_INCH * figure.get_figwidth())}px;max-width:100%"
    source = f"data:{_MEDIA[kind]};base64,{data}"
    return f'<p><img alt="{_text(description)}" style="{size}" src="{source}"></p>\n'


def code(text: str, anchor: str) -> str:
    return f'<pre id="{anchor}">{escape(text)}</pre>\n'


def download(address: str, file: str) -> str:
    return f'<p><a download="{_text(file)}" href="{escape(address)}">Save {_text(file)}</a></p>\n'


def details(summary: str, body: str) -> str:
    return f"<details><summary>{_text(summary)}</summary>\n{body}</details>\n"
