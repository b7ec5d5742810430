"""A page as one HTML file, with its styles, scripts and data inside."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from gprules import __version__
from gprules.report import tree
from gprules.report.formula import equations
from gprules.report.interactive import plotly_figure
from gprules.report.page import Page
from gprules.rules.export import notes


def render(page: Page) -> str:
    templates = Environment(
        loader=PackageLoader("gprules.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "ensure_ascii": False,
    }
    templates.globals.update(plotly_figure=plotly_figure, equations=equations, tree=tree, notes=notes)
    text = templates.get_template("report.html").render(
        page=page, version=__version__, plotly=Markup(get_plotlyjs())
    )
    return text.encode(errors="replace").decode()  # A shop is named after its file, which may not be UTF-8.
