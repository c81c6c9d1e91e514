"""Writing a paper's page, and the folder of its figures and tables."""

import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path

from fracepi.files import write_csv
from fracepi.papers import aghdaoui, kolebaje_figures, nabi, okyere, peter
from fracepi.papers.checks import as_cells, compare, load_paper, tally
from fracepi.papers.sections import Plot, Section, Study
from fracepi.papers.settings import PAPERS, PapersSettings
from fracepi.report.pages import write_page
from fracepi.report.style import save_figure, styled
from fracepi.report.wording import percent

STUDIES: dict[str, Callable[[PapersSettings], Study]] = {
    "seiaqhr": kolebaje_figures.study,
    "seiqcr": peter.study,
    "seeiaqlrd": nabi.study,
    "seiaqvr": okyere.study,
    "seir": aghdaoui.study,
}


def write_paper(
    model: str,
    folder: Path,
    settings: PapersSettings,
    more: Sequence[Section] = (),
    findings: Path | None = None,
) -> None:
    """Write `<model>.html`, with its figures, tables and checks in `<model>/`.

    `more` are sections to add after the paper's own analyses. `findings` is the folder of
    a comparison with our posteriors, if that is not `folder`.
    """
    paper = load_paper(model)
    with styled():
        study = STUDIES[model](settings)
    sections = [*study.sections, *more]
    images = {}
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Plot):
            images[part.name] = save_figure(part.figure, folder / model / f"{part.name}.svg")
        else:
            write_csv(folder / model / f"{part.name}.csv", part.frame, float_format="%.10g")
    checks = compare(paper, study.computed)
    write_csv(folder / model / "checks.csv", as_cells(checks))
    write_page(
        folder / f"{model}.html",
        "paper.html",
        paper=paper,
        papers=[load_paper(name) for name in PAPERS],
        sections=sections,
        findings=_findings(findings or folder),
        images=images,
        checks=checks.assign(digits=checks["published"].map(_digits)).to_dict("records"),
        percent=percent,
        tally=tally(as_cells(checks)),
    )


def _findings(folder: Path) -> dict[str, str] | None:
    """What this folder's own fits say of each paper, if it has any."""
    file = folder / "findings.json"
    return json.loads(file.read_bytes()) if file.exists() else None


def _digits(printed: object) -> int:
    """Significant digits enough to show all that was printed."""
    if not isinstance(printed, float):
        return 5
    return max(5, len(Decimal(repr(printed)).normalize().as_tuple().digits))
