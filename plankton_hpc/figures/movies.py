"""Animations of a case's snapshots."""

from pathlib import Path

from matplotlib.animation import FFMpegWriter, PillowWriter

from plankton_hpc.figures.fields import draw_field, value_range
from plankton_hpc.figures.style import LABELS, literal, panels
from plankton_hpc.figures.views import View

_MOST_FRAMES = 600


def movie_suffix() -> str:
    return ".mp4" if FFMpegWriter.isAvailable() else ".gif"


def write_movie(view: View, path: Path) -> None:
    shown = view.shown(_MOST_FRAMES)
    figure, grid = panels(1, 2, 4.5, 3.7)
    first, artists = view.frame("snapshots", 0), {}
    for axes, name in zip(grid[0], LABELS, strict=True):
        limits = value_range((view.frame("snapshots", index) for index in shown), name)
        artists[name] = draw_field(axes, first, name, limits)
        if view.is_planar:
            figure.colorbar(artists[name], ax=axes, label=LABELS[name])
    rate = max(1, min(20, len(shown) // 5))
    writer = FFMpegWriter(fps=rate) if path.suffix == ".mp4" else PillowWriter(fps=rate)
    with writer.saving(figure, str(path.absolute()), dpi=100):
        for index in shown:
            frame = view.frame("snapshots", index)
            for name, artist in artists.items():
                (artist.set_data if view.is_planar else artist.set_ydata)(frame[name].values)
            figure.suptitle(f"{literal(view.case.name)}, $t$ = {view.times[index]:g}")
            writer.grab_frame()
            figure.set_layout_engine("none")  # Lay out once, or the panels would jitter.
