"""MkDocs calls this to write the reference from the code."""

import typer

import intersection_manager as im
from intersection_manager.cli import app


def commands():
    for name, command in typer.main.get_group(app).commands.items():
        yield f"## {name}\n\n{command.help}\n\n| | default | meaning |\n|---|---|---|"
        for each in command.params:
            flag, takes = each.opts[0].startswith("-"), not getattr(each, "is_flag", False)
            usage = " ".join([each.opts[0]] * flag + [each.metavar or each.name.upper()] * takes).replace("|", " or ")
            yield f"| `{usage}` | {'' if each.default is None or not takes else each.default} | {each.help} |"
        yield ""


def on_page_markdown(markdown, **_):
    names = (f"::: intersection_manager.{name}\n" for name in sorted(im.__all__, key=lambda k: (k[0].isupper(), k)))
    return markdown.replace("<!-- commands -->", "\n".join(commands())).replace("<!-- names -->", "\n".join(names))
