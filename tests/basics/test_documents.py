import pytest

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError
from policyengine.basics.trees import locate


def read(tmp_path, content):
    path = tmp_path / "file.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_document(path, "file.yaml")


def test_scalars_stay_text(tmp_path):
    tree = read(tmp_path, "country: NO\non: 4.10\ncode: 010\nnothing: null").tree
    assert tree == {"country": "NO", "on": "4.10", "code": "010", "nothing": "null"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_windows_line_ends(tmp_path, encoding):
    tree = read(tmp_path, "a: Dépôts\r\nb:\r\n  - x\r\n  - y\r\n".encode(encoding)).tree
    assert tree == {"a": "Dépôts", "b": ["x", "y"]}
    assert locate(tree, "b", 1).line == 4


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a: [1,000, 2,500,000]", {"a": ["1,000", "2,500,000"]}),
        ("a: [1, 2]", {"a": ["1", "2"]}),
        (
            "a: {at_most: EUR 5,000,000, warn_at: EUR 4,000}",
            {"a": {"at_most": "EUR 5,000,000", "warn_at": "EUR 4,000"}},
        ),
        ("a: {value: max(x, y, 0) / z, at_most: 5%}", {"a": {"value": "max(x, y, 0) / z", "at_most": "5%"}}),
        ("cite: Circular #12, part 2  # a comment", {"cite": "Circular #12, part 2"}),
        ("cite: Circular 12 # a comment", {"cite": "Circular 12"}),
        ("at_most: 5% #a comment", {"at_most": "5%"}),
        ("a: &x {b: 1}\nc: {<<: *x, d: 2}", {"a": {"b": "1"}, "c": {"b": "1", "d": "2"}}),
        ("---\na:\t1\n...\n", {"a": "1"}),
    ],
)
def test_what_yaml_would_cut_is_kept_whole(tmp_path, text, expected):
    document = read(tmp_path, text)
    assert (document.tree, document.problems.found) == (expected, [])


@pytest.mark.parametrize("second_line", ["\t\tc: 2", "\t  c: 2"])
def test_a_file_indented_with_tabs_alone_is_read(tmp_path, second_line):
    assert read(tmp_path, f"a:\n\t- b: 1\n{second_line}\n").tree == {"a": [{"b": "1", "c": "2"}]}


def test_a_western_code_page_is_read_with_a_note(tmp_path):
    document = read(tmp_path, "a: Dépôts à terme".encode("cp1252"))
    assert document.tree == {"a": "Dépôts à terme"}
    assert "Windows-1252" in document.notes[0]


def test_a_repeated_key_is_a_problem(tmp_path):
    (problem,) = read(tmp_path, "a: 1\nb: 2\na: 3").problems.found
    assert str(problem) == "file.yaml:3: 'a' is given twice (first on line 1); keep one"


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a:\n  b: 1\n\tc: 1", "file.yaml:3: .*tab"),
        ("a: [1, 2\nb: 3", "file.yaml:1: not valid YAML"),
        ("a: 1\nb: кредиты".encode("cp1251"), "file.yaml:2: .*UTF-8"),
        ("a: 1\nb: \x07", "file.yaml:2: .*control character"),
        ("a: 1\n---\na: 2", "file.yaml:3: a second document"),
        ("", "holds no settings"),
        ("a: &a [*a]", "no earlier anchor"),
        pytest.param("a: " + "[" * 50 + "]" * 50, "nested over", id="deep"),
        pytest.param(LAUGHS, "aliases included", id="aliases"),
        pytest.param("a: " + "x" * 2_000_001, "the most for a YAML file", id="large"),
    ],
)
def test_unreadable_files_are_refused_with_the_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
