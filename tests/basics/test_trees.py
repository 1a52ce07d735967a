from policyengine.basics.problems import Source
from policyengine.basics.trees import as_tree, locate, text_at

HERE, ELSEWHERE = Source("here"), Source("elsewhere", 3)


def test_plain_values_are_located_and_written_ones_keep_their_place():
    tree = as_tree({"names": ("plain", text_at("written", ELSEWHERE)), 7: {"source": "a key like any other"}}, HERE)
    assert tree == {"names": ["plain", "written"], "7": {"source": "a key like any other"}}
    assert [locate(tree, "names", index) for index in (0, 1)] == [HERE, ELSEWHERE]


def test_other_types_are_made_plain_at_every_depth():
    tree = as_tree({"sets": [{2, 1}]}, HERE, lambda value: sorted(value) if isinstance(value, set) else value)
    assert tree == {"sets": [["1", "2"]]}
