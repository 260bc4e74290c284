"""Pieces of HTML. Each function escapes the text that it is given, and returns markup."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyomo_algencan._support.text import printable
from pyomo_algencan._version import __version__

# The browser itself then refuses scripts and outside resources.
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
STYLE = """
body { margin: 0 auto; max-width: 52rem; padding: 1.5rem 1rem 3rem; color: #1c2430; background: #fff;
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: break-word; print-color-adjust: exact; }
h1 { margin: 0; font-size: 1.9rem; }
h2 { margin: 2.2rem 0 .5rem; padding-bottom: .2rem; border-bottom: 1px solid #d8dde4; font-size: 1.2rem; }
.lead { font-size: 1.15rem; }
.remark, figcaption, footer, dt, .card span { color: #566070; font-size: .9rem; }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); gap: .6rem; }
.card { padding: .6rem .8rem; border-radius: .4rem; background: #f2f5f9; }
.card span { display: block; line-height: 1.3; }
.card b { display: block; font-size: 1.6rem; line-height: 1.3; }
figure { margin: 1rem 0; break-inside: avoid; }
svg { display: block; width: 100%; height: auto; }
.narrow { display: none; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #eceff3; text-align: right; white-space: nowrap; }
thead th { color: #566070; font-size: .85rem; vertical-align: bottom; white-space: normal; }
tbody th { font-weight: normal; white-space: normal; }
tbody th bdi { display: inline-block; width: max-content; max-width: min(20rem, 36vw); }
tr > :first-child { padding-left: 0; text-align: left; }
.bar { width: 40%; }
.bar div { height: .8rem; min-width: 1px; background: #2b6cb0; }
.bar .short { background: #c53030; }
.legend { display: flex; flex-wrap: wrap; gap: .1rem 1rem; margin: .3rem 0; padding: 0; font-size: .9rem; }
.legend li { display: block; max-width: 100%; }
.legend i { display: inline-block; width: .8em; height: .8em; margin-right: .35em; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1rem; align-items: baseline; }
dd { margin: 0; }
footer { margin-top: 2rem; }
@media screen and (max-width: 36rem) {
  .wide, .crowded .bar { display: none; }
  .narrow { display: block; }
  .crowded tbody th bdi { max-width: 19vw; }
  table { font-size: .85rem; }
  th, td { padding: .25rem .3rem; }
  thead th { font-size: .75rem; }
}
"""


def text(value: Any) -> str:
    return html.escape(printable(value))


def page(title: str, parts: Iterable[str], notes: Mapping[str, Any]) -> str:
    listed = "".join(f"<dt>{text(name)}</dt><dd>{text(note)}</dd>" for name, note in notes.items())
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{text(title)}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{text(title)}</h1>",
            *parts,
            *([heading("Data and rules"), f"<dl>{listed}</dl>"] if notes else []),
            f"<footer>Made by pyomo-algencan {__version__}.</footer>\n</body>\n</html>\n",
        ]
    )


def heading(words: str) -> str:
    return f"<h2>{text(words)}</h2>"


def lead(words: str) -> str:
    return f'<p class="lead">{text(words)}</p>'


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>"


def remark(words: str) -> str:
    return f'<p class="remark">{text(words)}</p>'


def cards(figures: Mapping[str, str]) -> str:
    """A name may have several lines."""
    names = ("".join(f"<span>{text(line)}</span>" for line in name.splitlines()) for name in figures)
    shown = (f'<div class="card"><b>{text(value)}</b>{name}</div>' for name, value in zip(names, figures.values()))
    return f'<div class="cards">{"".join(shown)}</div>'


def table(header: Sequence[str], rows: Sequence[Sequence[Any]], *, bars: Sequence[float] = ()) -> str:
    """The first cell names its row. `bars` are drawn to scale at the rows' ends, where there is room."""
    longest = max(map(abs, bars), default=0) or 1
    ends = [
        f'<td class="bar"><div class="{"short" if bar < 0 else "long"}" style="width:{abs(bar) / longest:.1%}">'
        "</div></td>"
        for bar in bars
    ]
    top = "".join(f"<th>{text(name)}</th>" for name in header) + ('<th class="bar"></th>' if ends else "")
    body = "\n".join(
        f"<tr><th><bdi>{text(name)}</bdi></th>{''.join(f'<td>{text(cell)}</td>' for cell in cells)}{end}</tr>"
        for (name, *cells), end in zip(rows, ends or [""] * len(rows))
    )
    kind = "scroll crowded" if len(header) > 2 else "scroll"
    return f'<div class="{kind}"><table>\n<thead><tr>{top}</tr></thead>\n<tbody>{body}</tbody></table></div>'


def figure(drawings: Mapping[str, str], legend: Iterable[tuple[Any, str]], caption: str) -> str:
    """`drawings` are SVG by the class of screen that shows each; `legend` pairs names with colours."""
    shown = "".join(
        f'<div class="{screen}" role="img" aria-label="{text(caption)}">{svg}</div>' for screen, svg in drawings.items()
    )
    keys = "".join(f'<li><i style="background:{colour}"></i><bdi>{text(name)}</bdi></li>' for name, colour in legend)
    return f'<figure>{shown}<ul class="legend">{keys}</ul><figcaption>{text(caption)}</figcaption></figure>'
