"""Batches and the store, with tasks that only pretend to work."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fracepi.cores import spare_cores
from fracepi.files import write_text
from fracepi.locks import lock
from fracepi.pipeline import progress
from fracepi.pipeline.folder import store
from fracepi.pipeline.folder.checksums import is_intact
from fracepi.pipeline.layout import NOTES
from fracepi.pipeline.messages import EarlierFailureError
from fracepi.pipeline.schedule import (
    batch_file,
    batch_output,
    compile_note,
    folder_of,
    make_schedule,
    read_batch,
    split,
    start_note,
)
from fracepi.pipeline.steps import batch
from fracepi.pipeline.tasks import Plan, Task
from fracepi.store import digest

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture(autouse=True)
def done(monkeypatch):
    """The word of each task that has been worked on."""
    words = []

    def write_word(folder, spec):
        words.append(spec["word"])
        (folder / "word.txt").write_text(spec["word"])
        if spec["word"] == "bug":
            raise ZeroDivisionError("a bug")
        return "ok"

    monkeypatch.setattr(batch, "resolve_name", lambda _: write_word)
    return words


def task(word, stage="fit", **fields):
    return Task(stage=stage, key=digest(word), label=word, spec={"word": word}, **fields)


def run_all(tasks, again=()):
    """Returns each task's batch."""
    batch_of = make_schedule(Plan(tasks={one.key: one for one in tasks}), 10, 1, again).batch_of
    for one in tasks:
        output = batch_output(one.stage, batch_of[one.key])
        if not output.exists():
            batch.run_batch(batch_file(batch_of[one.key]), output)
    return [batch_of[one.key] for one in tasks]


@pytest.mark.parametrize(
    ("count", "size", "cores", "lengths"),
    [
        (8, 24, 2, [4, 4]),
        (1, 24, 2, [1]),
        (0, 24, 2, []),
        (9, 4, 2, [3, 2, 2, 2]),
        (3, 1, 1, [1] * 3),
    ],
)
def test_batches_are_even_and_keep_the_cores_busy(count, size, cores, lengths):
    tasks = [task(str(number)) for number in range(count)]
    batches = split(tasks, size, cores)
    assert [len(one) for one in batches] == lengths
    assert sorted(member.label for one in batches for member in one) == [t.label for t in tasks]


def test_each_batch_gets_its_share_of_long_fits_and_begins_with_them():
    tasks = [task(str(number), effort=number) for number in range(6)]
    assert [[one.effort for one in own] for own in split(tasks, 24, 2)] == [[5, 3, 1], [4, 2, 0]]


@pytest.mark.parametrize("stage", ["fit", "forecast"])
@pytest.mark.parametrize(("is_shared", "helped"), [(True, ["c", "e"]), (False, [])])
def test_a_job_takes_over_what_a_slow_one_has_not_begun(monkeypatch, stage, is_shared, helped):
    tasks = [task(word, stage, effort=-number) for number, word in enumerate("abcdef")]
    plan = Plan(tasks={one.key: one for one in tasks})
    batch_of = make_schedule(plan, 3, 2 if is_shared else 0).batch_of
    slow, quick = (batch_of[digest(word)] for word in "ab")
    by_quick, by_slow = [], []
    words = [by_slow]

    def work(folder, spec):
        words[-1].append(spec["word"])
        if spec["word"] == "a":
            words.append(by_quick)
            batch.run_batch(batch_file(quick), batch_output(stage, quick))
            words.pop()

    monkeypatch.setattr(batch, "resolve_name", lambda _: work)
    batch.run_batch(batch_file(slow), batch_output(stage, slow))
    assert by_quick == ["b", "d", "f", *helped]
    assert sorted(by_slow + by_quick) == list("abcdef")
    assert all(is_intact(folder_of(one, batch_of[one.key])) for one in tasks)


@pytest.mark.parametrize(("cores", "ahead"), [(1, ["of a", "bug"]), (0, [])])
def test_a_fit_s_job_does_the_later_tasks_that_it_has_made_ready(done, cores, ahead):
    later = [
        task("of a", "forecast", needs=[digest("a")], effort=2),
        task("of both", "forecast", needs=[digest("a"), digest("b")]),
        task("bug", "analysis", needs=[digest("a")]),
    ]
    tasks = [task("a"), task("b"), *later]
    batch_of = make_schedule(Plan(tasks={one.key: one for one in tasks}), 1, cores).batch_of
    for one in tasks:
        batch.run_batch(batch_file(name := batch_of[one.key]), batch_output(one.stage, name))
        if one.label == "a":
            assert done == ["a", *ahead]
    assert (done.count("of a"), done.count("of both")) == (1, 1)
    for one in later[:2]:
        assert (
            store.required(folder_of(one, batch_of[one.key])) / "word.txt"
        ).read_text() == one.label
    with pytest.raises(EarlierFailureError, match="a bug"):
        store.required(folder_of(later[2], batch_of[later[2].key]))


@pytest.mark.parametrize(("cores", "spare"), [(1, [0, 0]), (2, [1, 0]), (6, [5, 2])])
def test_a_fit_may_use_only_the_run_s_idle_cores(monkeypatch, cores, spare):
    seen, other = [], start_note(digest("other"))

    def work(folder, spec):
        write_text(other, "1")  # as a killed run leaves it
        seen.append(spare_cores())
        with lock(other.with_suffix(".lock")):
            seen.append(spare_cores())

    monkeypatch.setattr(batch, "resolve_name", lambda _: work)
    (name,) = make_schedule(Plan(tasks={digest("a"): task("a")}), 1, cores).batch_of.values()
    batch.run_batch(batch_file(name), batch_output("fit", name))
    assert seen == spare


def test_a_job_finishes_a_task_whose_helper_was_killed(done):
    first, second = tasks = [task("a"), task("b")]
    helper = lock(NOTES / f"{first.key}.lock")
    with ThreadPoolExecutor() as pool:
        job = pool.submit(run_all, tasks)
        while not is_intact(store.entry(second.key)) and not job.done():
            time.sleep(0.01)
        helper.close()
        job.result()
    assert done == ["b", "a"]


def test_compiling_is_noted_while_it_lasts(monkeypatch):
    import numba

    note, seen = compile_note(digest("a")), []

    def twice(x):
        pass

    @numba.extending.overload(twice)
    def _(x):
        seen.append(note.exists())
        return lambda x: 2 * x

    def work(folder, spec):
        seen.append(note.exists())
        numba.njit(lambda x: twice(x))(1)
        seen.append(note.exists())

    monkeypatch.setattr(batch, "resolve_name", lambda _: work)
    run_all([task("a")])
    assert (seen[0], seen[1], seen[-1]) == (False, True, False)


def test_fits_of_one_model_share_a_batch():
    tasks = [task(str(number), group="ab"[number % 2]) for number in range(6)]
    assert [{member.group for member in one} for one in split(tasks, 24, 2)] == [{"a"}, {"b"}]


def test_a_task_that_twice_killed_its_process_runs_alone():
    tasks = [task("a"), task("b"), task("c")]
    write_text(start_note(tasks[0].key), "2")
    assert split(tasks, 24, 1) == [tasks[1:], tasks[:1]]


def test_a_bug_stops_no_other_task_leaves_no_entry_and_is_tried_again(done):
    bug, good = tasks = [task("bug"), task("good")]
    first = run_all(tasks)
    assert [path.name for path in Path("store/fit").iterdir()] == [good.key]
    with pytest.raises(EarlierFailureError, match="ZeroDivisionError"):
        store.posterior_of(bug.key)
    assert run_all(tasks)[1] == first[1]
    assert done == ["bug", "good", "bug"]


def test_a_half_written_entry_is_not_taken_as_done():
    folder = store.entry(task("word").key)
    write_text(folder.with_name(f".partial-{folder.name}") / "half.txt", "")
    run_all([task("word")])
    assert [file.name for file in folder.glob("*.txt")] == ["word.txt"]


def test_an_entry_records_the_versions_that_made_it():
    import numpy

    run_all([task("word")])
    assert store.seal_of(task("word").key)["versions"]["numpy"] == numpy.__version__


@pytest.mark.parametrize("again", [(), ("fit",)], ids=["deleted", "forced"])
def test_what_reads_a_fit_follows_it_when_it_is_made_again(done, again):
    tasks = [task("fit"), task("later", "forecast", needs=(digest("fit"),))]
    run_all(tasks)
    if not again:
        shutil.rmtree("store")
    fit, later = run_all(tasks, again)
    assert done == ["fit", "later"] * 2
    assert read_batch(later).after == [fit]
    assert (folder_of(tasks[1], later) / "word.txt").exists()


def test_a_finished_task_keeps_its_batch_when_others_come_and_go(done):
    first = run_all([task("a"), task("b")])
    assert run_all([task("b"), task("c")])[0] == first[1]
    assert done == ["a", "b", "c"]


def test_the_time_left_follows_the_fits_efforts_and_leaves_out_compiling(monkeypatch):
    tasks = [task(word, effort=effort) for word, effort in zip("bcde", (4, 2, 1, 1), strict=True)]
    write_text(start_note(tasks[3].key), "1")  # left by a killed run

    def at(seconds):
        monkeypatch.setattr(progress.time, "monotonic", lambda: seconds)

    at(0)
    watcher = progress.Fits(tasks)
    write_text(start_note(tasks[0].key), "1")
    assert watcher.poll() == ["  running b"]
    write_text(compile_note(tasks[0].key), "")
    at(600)
    assert "compiling" in watcher.poll()[0] and "compiling" in watcher.status()
    run_all(tasks[:1])
    write_text(start_note(tasks[1].key), "1")
    at(720)
    assert watcher.poll() == ["[1/4] b: ok (3 left, about 2 min)", "  running c"]
    assert watcher.poll() == []


def test_the_jobs_after_the_fits_get_a_time_from_their_recent_pace(monkeypatch):
    jobs = progress.Jobs()
    assert jobs.status(with_time=True) == "starting"
    for seconds, done in ((0, 1), (1000, 100), (1010, 110), (1100, 200)):
        monkeypatch.setattr(progress.time, "monotonic", lambda now=seconds: now)
        jobs.note(done, 500)
        if done == 110:
            assert jobs.status(with_time=True) == "110 of 500 jobs done"
    assert jobs.status(with_time=True) == "200 of 500 jobs done, about 5 min left"
    assert jobs.status(with_time=False) == "200 of 500 jobs done"
    jobs.restart_pace()
    assert jobs.status(with_time=True) == "200 of 500 jobs done"
