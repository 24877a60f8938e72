"""The offline HTML pages."""

from jinja2 import Environment, PackageLoader

from intersection_manager.report.summaries import Summary, key_figures, verdict

_TEMPLATES = Environment(loader=PackageLoader("intersection_manager.report"), autoescape=True)


def run_page(title: str, summary: Summary) -> str:
    return _TEMPLATES.get_template("run.html").render(
        title=title, verdict=verdict(summary), figures=key_figures(summary)
    )
