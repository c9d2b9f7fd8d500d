"""The files of a report."""

import base64
from importlib.resources import files
from pathlib import Path

import jinja2

from bdam.files import write_atomically
from runners.report import latex
from runners.report.figures import Picture, pictures
from runners.study.sections import file_name
from runners.study.tables import Findings, Section
from runners.tracking.record import refuse_foreign
from runners.tracking.rows import as_csv

PAGE_ROWS = 300  # of one table
WRITTEN = ".written"  # lists the last build's files, so that the next replaces or removes those and none of the user's


def write(found: Findings, folder: Path) -> Path:
    taken = {table.name for table in found.tables}
    drawn = [
        (section, [one._replace(name=file_name(f"{section.name}-{one.name}", taken)) for one in pictures(section.runs)])
        for section in found.sections
    ]
    contents: dict[str, str | bytes] = {f"{one.name}.pdf": one.pdf for _, figures in drawn for one in figures}
    for table in found.tables:
        contents[f"{table.name}.csv"] = as_csv(table.headers, table.rows)
        contents[f"{table.name}.tex"] = latex.table_source(table)
    stamps = [(table.name, table.title, table.stamp, table.note) for table in found.tables]
    contents["stamps.csv"] = as_csv(("Table", "Title", "Stamp", "Note"), stamps)
    contents["report.tex"] = latex.document_source(found, drawn)
    contents["index.html"] = _page(found, drawn)

    folder.mkdir(exist_ok=True)
    earlier = set((folder / WRITTEN).read_text().split()) if (folder / WRITTEN).exists() else set()
    refuse_foreign(folder / name for name in contents if name not in earlier)
    write_atomically(folder / WRITTEN, "\n".join(earlier | contents.keys()))  # in case this build is cut short
    for name, content in contents.items():
        write_atomically(folder / name, content)
    for file in folder.iterdir():
        if file.name in earlier and file.name not in contents:
            file.unlink()
    write_atomically(folder / WRITTEN, "\n".join(contents))
    return folder / "index.html"


def _page(found: Findings, drawn: list[tuple[Section, list[Picture]]]) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string((files("runners.report") / "page.html").read_text(encoding="utf-8"))
    return template.render(title=found.title, notices=found.notices, sections=drawn, most_rows=PAGE_ROWS)
