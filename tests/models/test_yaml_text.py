import pytest

from fracepi.errors import InputError
from fracepi.yaml_text import parse_yaml, read_yaml


def test_plain_words_stay_text_and_numbers_are_numbers():
    text = "[NO, on, 2020-03-01, 1:30, 007, 1e-9, 2.5E+3, .5, -3, 1_000, true, ~]"
    expected = ["NO", "on", "2020-03-01", "1:30", "007", 1e-9, 2500.0, 0.5, -3, 1000, True, None]
    assert parse_yaml(text, "x") == expected


def test_merged_keys_may_be_overridden():
    assert parse_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "x")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_gives_the_same_value(tmp_path, encoding, line_end):
    path = tmp_path / "config.yaml"
    path.write_bytes(f"place:{line_end}\u00a0\u00a0name: Côte{line_end}".encode(encoding))
    assert read_yaml(path) == {"place": {"name": "Côte"}}


def test_a_pasted_code_fence_is_ignored():
    assert parse_yaml("```yaml\na: 1\n```\n", "x") == {"a": 1}


def _doubling_aliases(levels):
    lines = [f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]" for i in range(1, levels)]
    return "\n".join(["a0: &a0 [x]", *lines])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is given twice"),
        ("initial: {S: 1,000,000}", "without commas"),
        ("a:\n\tb: 1", "not tabs"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML"),
        ("a: 1\n---\nb: 2", "one document"),
        ("a: !!python/name:math.pi", "tags"),
        ("a: &a [*a]", "refers to nothing"),
        ("{[1]: 2}", "not valid YAML"),
        ("a: \x01", "not YAML text"),
        (_doubling_aliases(60), "aliases expanded"),
        ("[" * 51 + "]" * 51, "50 levels"),
        ("#" * 1_000_001, "1 MB"),
    ],
    ids=range(12),
)
def test_bad_text_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=f"my.yaml.*{message}"):
        parse_yaml(text, "my.yaml")


def test_a_folder_is_not_read(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_yaml(tmp_path)
