import shutil
from pathlib import Path

import pytest

from fracepi.pipeline import progress
from fracepi.pipeline.jobs import job, run_job, take_failures
from fracepi.pipeline.tasks import Batch, Schedule, Task, split

pytestmark = pytest.mark.usefixtures("project")


def task(word, stage="fit", **fields):
    return Task(stage, word, word, **fields).calling("small_study:write_word", word=word)


def batch_of(marker):
    return Batch.load(Path(marker).parent.name, Path(marker).stem)


def run_all(tasks):
    markers = Schedule(size=10, cores=1).markers(tasks)
    assert [run_job(Path(batch_of(marker).job)) for marker in markers] == [0] * len(markers)
    return markers


@pytest.mark.parametrize(
    ("count", "size", "cores", "lengths"),
    [
        (8, 24, 2, [4, 4]),
        (1, 24, 2, [1]),
        (0, 24, 2, []),
        (9, 4, 2, [2, 2, 2, 3]),
        (3, 1, 1, [1] * 3),
    ],
)
def test_batches_are_even_and_keep_the_cores_busy(count, size, cores, lengths):
    tasks = [Task("fit", str(number), "") for number in range(count)]
    batches = split(tasks, size, cores)
    assert [len(batch) for batch in batches] == lengths
    assert [one for batch in batches for one in batch] == tasks


def test_fits_of_one_model_share_a_batch():
    tasks = [Task("fit", str(number), "", group="ab"[number % 2]) for number in range(6)]
    assert [{one.group for one in batch} for batch in split(tasks, 24, 2)] == [{"a"}, {"b"}]


def test_a_task_that_twice_killed_its_process_runs_alone():
    tasks = [task("a"), task("b"), task("c")]
    tasks[0].note("started").write_text("2")
    assert split(tasks, 24, 1) == [tasks[1:], tasks[:1]]


def test_a_bug_stops_no_other_task_leaves_no_entry_and_is_tried_again():
    tasks = [task("bug"), task("good")]
    first = run_all(tasks)
    assert [one.done for one in tasks] == [False, True]
    assert [path.name for path in Path("store/fit").iterdir()] == ["good"]
    (failure,) = take_failures()
    assert "ZeroDivisionError" in failure.message and not failure.bad_input
    again = Schedule(10, 1)
    assert again.markers(tasks[1:]) == first
    assert not Path(*again.markers(tasks[:1])).exists()


def test_a_half_written_entry_is_not_taken_as_done():
    one = task("word")
    scratch = one.folder.with_name(".partial-word")
    scratch.mkdir(parents=True)
    (scratch / "half.txt").touch()
    assert not one.done
    run_all([one])
    assert [file.name for file in one.folder.glob("*.txt")] == ["word.txt"]


def test_a_deleted_entry_is_made_again():
    one = task("word")
    first = run_all([one])
    shutil.rmtree("store")
    assert run_all([one]) != first
    assert one.outcome == "ok"


def test_a_batch_waits_for_what_its_tasks_need():
    fit = task("word")
    schedule = Schedule(10, 1)
    (marker,) = schedule.markers([task("later", "forecast", needs=(fit,))])
    assert batch_of(marker).after == schedule.markers([fit])


def test_a_jobs_file_changes_only_with_its_arguments():
    files = [job("fracepi.files:write_text", path=Path("a"), text=text) for text in "xyx"]
    assert files[0] == files[2] != files[1]
    assert run_job(Path(files[1])) == 0
    assert Path("a").read_text() == "y"


def test_progress_shows_what_runs_and_the_time_left(monkeypatch):
    tasks = [task(word) for word in "abcde"]
    run_all(tasks[:1])
    tasks[4].note("started").write_text("1")  # left by a killed run
    monkeypatch.setattr(progress.time, "monotonic", lambda: 0)
    watcher = progress.Progress(tasks)
    run_all(tasks[1:2])
    tasks[2].note("started").write_text("1")
    monkeypatch.setattr(progress.time, "monotonic", lambda: 120)
    assert watcher.poll() == ["[1/4] b: ok (3 left, about 6 min)", "  running c"]
    assert watcher.poll() == []


def test_the_jobs_after_the_fits_get_a_time_from_their_recent_pace(monkeypatch):
    jobs = progress.Jobs()
    assert jobs.status(with_time=True) == "starting"
    for seconds, done in ((0, 1), (1000, 100), (1010, 110), (1100, 200)):
        monkeypatch.setattr(progress.time, "monotonic", lambda now=seconds: now)
        jobs.read(f"Finished jobid: 7\n{done} of 500 steps (20%) done\n")
        if done == 110:
            assert jobs.status(with_time=True) == "110 of 500 jobs done"
    assert jobs.status(with_time=True) == "200 of 500 jobs done, about 5 min left"
    assert jobs.status(with_time=False) == "200 of 500 jobs done"
