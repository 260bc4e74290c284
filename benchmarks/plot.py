"""Draw docs/speed.svg from the README's table of speeds, so that the two cannot differ."""

from __future__ import annotations

import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
ROW = re.compile(r"(?m)^\| ([^|]+) \| [^|]+ \| ([^|:]+):[^|]+ \| ([\d,.]+)× \|$")
FASTER, SLOWER = "#2a6f97", "#b5542d"


def main() -> None:
    rows = ROW.findall((ROOT / "README.md").read_text(encoding="utf-8"))
    labels = [f"{task}\nagainst {peer}".replace("`", "") for task, peer, _ in rows]
    ratios = [float(ratio.replace(",", "")) for *_, ratio in rows]
    figure = Figure(figsize=(8, 0.5 * len(rows) + 0.7), layout="constrained")
    axes = figure.subplots()
    colours = [FASTER if ratio > 1 else SLOWER for ratio in ratios]
    axes.barh(labels, [ratio - 1 for ratio in ratios], left=1, height=0.6, color=colours)
    for place, (ratio, (_, _, text)) in enumerate(zip(ratios, rows)):
        axes.text(1.08 * max(ratio, 1), place, f"{text}×", va="center", fontsize=9)
    axes.axvline(1, color="0.3", linewidth=0.8)
    axes.set(xscale="log", xlim=(min(ratios) / 2, 4 * max(ratios)), xlabel="The peer's time over ours")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.tick_params(axis="y", length=0, labelsize=8.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.invert_yaxis()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig(ROOT / "docs" / "speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
