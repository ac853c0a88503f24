"""A summary as one HTML page that needs no other file, script or network."""

import base64
import io
import os
import warnings
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from hjmc import __version__
from hjmc._display import printable
from hjmc._files import check_suffix, replacing
from hjmc._notes import split_notes
from hjmc._report.summary import Summary
from hjmc.plots._phone import fit_to_phone

_DOTS_PER_INCH = 160  # sharp on a dense screen


def write_page(summary: Summary, path: str | os.PathLike[str], warned: Sequence[str] = ()) -> None:
    """A page travels without its terminal, so it repeats the warnings that the command gave."""
    check_suffix(path, "HTML")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    template = environment.from_string(files("hjmc._report").joinpath("page.html").read_text(encoding="utf-8"))
    loud, routine = split_notes(summary.notes, warned)
    pictures = list(map(_picture, summary.figures()))
    page = template.render(
        summary=summary, warnings=warned, loud=loud, routine=routine, pictures=pictures, version=__version__
    )
    with replacing(path) as stream:
        stream.write(page.encode(errors="backslashreplace"))  # a file's name need not be Unicode


def _picture(figure: Figure) -> dict[str, str]:
    """It is laid out twice, as a wide figure that is shrunk to a phone cannot be read."""
    title, wide = figure.get_suptitle(), _png(figure)
    fit_to_phone(figure)
    return {"title": title, "wide": wide, "narrow": _png(figure)}


def _png(figure: Figure) -> str:
    stream = io.BytesIO()
    with warnings.catch_warnings():  # the tables spell out a name that the plots' font cannot
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(stream, format="png", dpi=_DOTS_PER_INCH)
    return base64.b64encode(stream.getvalue()).decode()
