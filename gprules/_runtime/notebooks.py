"""What a notebook shows for a result."""

import base64
import html
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from gprules.errors import InputError


class PlotsItself:
    """A result that `gprules.report` can draw. A notebook shows it as its text, with the plot below."""

    def _repr_html_(self) -> str:
        # Reports are a layer above every result, so they are loaded only here.
        write_plot = import_module("gprules.report").write_plot
        text = html.escape(self.summary() if hasattr(self, "summary") else repr(self))
        with TemporaryDirectory() as folder:
            path = Path(folder, "plot.png")
            try:
                write_plot(self, path)
            except InputError:  # There is nothing to draw.
                return f"<p>{text}</p>"
            picture = base64.b64encode(path.read_bytes()).decode()
        return f'<p>{text}</p><img alt="Plot" style="max-width: 100%" src="data:image/png;base64,{picture}">'
