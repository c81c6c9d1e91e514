"""Warnings, and the sentence on how a table was read, reach every place where results are."""

import html

from commands_run import FRACEPI, run
from small_study import write_study

from fracepi.inference.result import load_fit
from fracepi.results import read_rows

WARNING = "each is counted twice"
READING = "counts.csv is read as follows: a row covers the day in 'date'; rows are added up"


def outputs(project, ended):
    results = project / "results"
    (row,) = read_rows(results / "summary.csv")
    assert (ended.code, row["status"]) == (0, "ok"), ended.output
    report = html.unescape((results / "counts/report.html").read_text())
    return {
        "summary": row["warnings"],
        "terminal": ended.output,
        "index": html.unescape((results / "index.html").read_text()),
        "opening": report.partition('id="opening"')[2].partition("</header>")[0],
    }


def test_the_present_data_s_warnings_are_shown_beside_a_stored_fit(project):
    write_study(project, operators=["classical"], countries=None, population=5e6)
    counts = [round(8 * 1.08**day) for day in range(30)]

    def write(rows):
        # The plague's year is before the first that NumPy's nanoseconds reach.
        lines = [f"1665-06-{day + 1:02},{row}\n" for day, n in enumerate(counts) for row in rows(n)]
        (project / "counts.csv").write_text("date,age,new_cases\n" + "".join(lines))

    command = [*FRACEPI, "run", "--cores", "1", "--sum-over", "age"]
    write(lambda n: [f"young,{n}", f"old,{2 * n}", f"any,{3 * n}"])
    doubtful = outputs(project, run(project, *command))
    assert [name for name, text in doubtful.items() if WARNING not in text] == []
    assert READING in doubtful["terminal"] and READING in doubtful["opening"]
    assert ">1 warning<" in doubtful["index"]
    assert WARNING in load_fit(project / "results/counts/sir-classical/posterior.nc").warnings[0]

    write(lambda n: [f"young,{2 * n}", f"old,{4 * n}"])
    mended = outputs(project, run(project, *command))
    assert "Fits to run: 0 of 1" in mended["terminal"]
    assert [name for name, text in mended.items() if WARNING in text] == []
