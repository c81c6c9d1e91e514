"""Which edits to fracepi itself make a fit again."""

import shutil

import pytest
from small_study import write_study

from fracepi import store
from fracepi.locations import shipped


@pytest.fixture
def source(tmp_path_factory, monkeypatch):
    """A copy of the package, which is hashed in its place."""
    copy = tmp_path_factory.mktemp("source") / "fracepi"
    shutil.copytree(shipped("workflow/fracepi"), copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(store, "_PACKAGE", copy)
    yield copy
    store.code_digest.cache_clear()


@pytest.fixture
def fit_keys(project, plan_of):
    def keys():
        store.code_digest.cache_clear()
        return {fit.key for fit in plan_of().fits}

    write_study(project)
    return keys


def test_comments_docstrings_and_reports_refit_nothing(source, fit_keys):
    before = fit_keys()
    for file in source.rglob("*.py"):
        text = file.read_text(encoding="utf-8").replace('"""', '"""Reworded. ', 1)
        file.write_text(f"# A comment\n\n{text}", encoding="utf-8")
    (source / "models/builtin/seir.yaml").write_text("# Not this study's model")
    (source / "report/country.py").write_text("CHANGED = True")
    assert fit_keys() == before


@pytest.mark.parametrize("package", ["models", "solver", "inference"])
def test_a_change_to_the_model_s_code_refits(source, fit_keys, package):
    file = source / package / "new/module.py"
    file.parent.mkdir()
    file.write_text("SCALE = 0")
    before = fit_keys()
    file.write_text("SCALE = 0.0")
    assert not fit_keys() & before


def test_the_hash_is_the_same_from_the_cache_and_after_that_is_lost(tmp_path, monkeypatch):
    def hashed():
        store.code_digest.cache_clear()
        return store.code_digest("graphs")

    monkeypatch.setattr(store, "cache_folder", lambda: tmp_path)
    first = hashed()
    with monkeypatch.context() as patch:
        patch.setattr(store.ast, "parse", lambda _: pytest.fail("parsed again"))
        assert hashed() == first
    shutil.rmtree(tmp_path / "digests")
    assert hashed() == first


def test_a_renamed_module_does_not_drop_out_of_the_hash(source, fit_keys):
    (source / "data/window").rename(source / "data/period")
    with pytest.raises(ModuleNotFoundError, match="data/window"):
        fit_keys()
