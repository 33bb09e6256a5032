"""Names beside points, placed so that they cover neither each other, a point nor its bar."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from matplotlib.transforms import Bbox

# In points: the first is next to the marker, and the others get a line to it.
DISTANCES = (5, 12, 20, 30, 42)
DEGREES = (0, 180, 90, 270, 45, 315, 135, 225, *range(20, 360, 45))
MARKER_RADIUS = 3.5


def label_points(axes: Axes, points: Sequence[tuple[float, float]], names: Sequence[str]) -> None:
    """Call last: it settles the figure's layout."""
    figure = axes.get_figure(root=True)
    assert figure
    figure.draw_without_rendering()
    scale, frame = figure.dpi / 72, axes.get_window_extent()
    centres = axes.transData.transform(points)
    taken = [Bbox([centre, centre]).padded(MARKER_RADIUS * scale) for centre in centres]
    bars = [
        Bbox(axes.transData.transform(ends))
        for lines in axes.findobj(LineCollection)
        for ends in lines.get_segments()
        if len(ends) == 2
    ]
    for index, (point, centre, name) in enumerate(zip(points, centres, names, strict=True)):
        label = axes.annotate(name, point, size=7.5, ha="center", va="center", in_layout=False)
        half = np.array(label.get_window_extent().size) / 2
        others, places = taken[:index] + taken[index + 1 :], []
        for distance in DISTANCES:
            for angle in np.radians(DEGREES):
                way = np.array([np.cos(angle), np.sin(angle)])
                offset = way * distance * scale + way / np.abs(way).max() * half
                box = Bbox([centre + offset - half, centre + offset + half])
                is_outside = not all(frame.contains(*corner) for corner in box.get_points())
                harm = box.count_overlaps(taken) + box.count_overlaps(bars) / 10 + 9 * is_outside
                if distance > DISTANCES[0]:
                    # A line through another point would seem to name that one.
                    leader = Path(centre + np.outer([MARKER_RADIUS, distance], way) * scale)
                    harm += sum(leader.intersects_bbox(mark, filled=False) for mark in others) / 2
                places.append((harm, distance, offset, box))
        _, distance, offset, box = min(places, key=lambda place: place[:2])
        taken.append(box)
        label.remove()
        line = {"arrowstyle": "-", "color": "0.6", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
        axes.annotate(
            name,
            point,
            tuple(offset / scale),
            textcoords="offset points",
            size=7.5,
            ha="center",
            va="center",
            bbox={"pad": 0, "alpha": 0},
            arrowprops=line if distance > DISTANCES[0] else None,
            in_layout=False,
        )
