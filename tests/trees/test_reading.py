"""Trees as programs write them. The forms follow the Newick and Nexus standards, and files of the programs named."""

import contextlib
import gzip
import io
import pickle
import zipfile

import dendropy
import numpy as np
import pandas as pd
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st

import fixedmargins as fm
from tests.trees.cases import distances_of, random_tree

PLAIN = "((A:0.1,B:0.2):0.3,C:0.4);"
DISTANCES = [[0, 0.3, 0.8], [0.3, 0, 0.9], [0.8, 0.9, 0]]
NEXUS = """#NEXUS
[written by hand; it's a test]
Begin taxa; Dimensions ntax=3; Taxlabels A B C; End;
BEGIN TREES;
    Title 'one; tree';
    Translate
        1 A,
        2 'B',
        3 C
        ;
    tree * 'con 50' [&lnP=-1.5] = [&R] ((1[&rate=1.2]:0.1,2:[&x={1,2}]0.2)[&height_95%_HPD={0.1,0.3}]:0.3,3:0.4);
END;
begin figtree; set appearance.branchLineWidth=1.0; end;
"""


def assert_is_plain(tree, names="ABC"):
    assert tree.tips.tolist() == list(names)
    np.testing.assert_allclose(tree.distances(), DISTANCES)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN[:-1],
        "\ufeff  (\r\n  (A : 0.1 ,\tB:0.2)\n:0.3,\nC:0.4\n) ;\n\n",
        "((A:1e-1,B:2.0E-01):.3,C:+0.4):0.0;",
        "((A:0.1,B:0.2)95/100:0.3,C:0.4)root:7;",  # IQ-TREE
        "((A:0.1,B:0.2):0.3[100],C:0.4);",  # RAxML
        "[&R] ((A:0.1[&&NHX:S=human:B=9],B:0.2)'g__Clade; x (y)':0.3,C[a [nested] comment, it's (odd)]:0.4);",
        "((((A:0.05):0.05,B:0.2):0.3,(C:0.4):0):5);",
        NEXUS,
        "#nexus\nbegin trees;tree t=((A:0.1,B:0.2):0.3,C:0.4);end;",
    ],
)
def test_forms_of_one_tree(text):
    assert_is_plain(fm.read_tree(text))


def test_names_stay_as_they_are_written():
    tree = fm.read_tree("""(('it''s (a), b:c':0.1,Poa annua:0.2):0.3,"O'Brien_007":0.4);""")
    assert_is_plain(tree, ["it's (a), b:c", "Poa annua", "O'Brien_007"])


def test_files_and_their_containers(tmp_path):
    (tmp_path / "plain.nwk").write_text(PLAIN)
    (tmp_path / "wide.nex").write_text(NEXUS, "utf-16")
    (tmp_path / "packed.nwk.gz").write_bytes(gzip.compress(PLAIN.encode()))
    with zipfile.ZipFile(tmp_path / "rooted.qza", "w") as archive:
        for name in ("metadata.yaml", "VERSION", "checksums.md5", "provenance/action/action.yaml"):
            archive.writestr(f"0c1e/{name}", "x")
        archive.writestr("0c1e/data/tree.nwk", PLAIN)
    for path in tmp_path.iterdir():
        assert_is_plain(fm.read_tree(path))
        assert_is_plain(fm.read_tree(str(path)))
    assert_is_plain(fm.read_tree(io.StringIO(PLAIN)))
    assert_is_plain(pickle.loads(pickle.dumps(fm.read_tree(PLAIN))))


@pytest.mark.parametrize(
    "read",
    [
        lambda text: Phylo.read(io.StringIO(text), "newick"),
        lambda text: Phylo.read(io.StringIO(text), "newick").root,
        lambda text: dendropy.Tree.get(data=text, schema="newick"),
        lambda text: pytest.importorskip("skbio").TreeNode.read([text]),
    ],
)
def test_the_trees_of_other_libraries(read):
    text, below, lengths = random_tree(40, np.random.default_rng(1))
    expected = distances_of(below, lengths)
    np.testing.assert_allclose(fm.read_tree(read(text)).distances(expected.index), expected, atol=1e-12)
    with pytest.raises(TypeError, match="tree="):
        fm.site_test(np.eye(3), distances=read(text))


@given(st.integers(1, 25), st.integers(0, 2**32))
def test_distances_are_the_sums_of_the_branches_between(n_tips, seed):
    generator = np.random.default_rng(seed)
    text, below, lengths = random_tree(n_tips, generator)
    some = generator.permutation(below.columns)[: generator.integers(1, n_tips + 1)]
    np.testing.assert_allclose(fm.read_tree(text).distances(some), distances_of(below, lengths).loc[some, some])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((A:1,B:1):1,\nA:2);", "'A' stands twice.*line 1, character 3 and at line 2, character 1"),
        ("((A:1,B):1,C:2);", "branch to 'B' has no length at line 1, character 7"),
        ("((A:1,B:1),C:2);", "clade that ends with 'B' has no length"),
        ("((A,B),C);", "no branch lengths"),
        ("((A:1,B:-0.01):-1,C:2);", r"'B' has a negative length at line 1, character 7 \(and 1 more"),
        ("((A:1,B:1e999):1,C:2);", "infinitely long"),
        ("((A:1,B:nan):1,C:2);", "'nan' at line 1, character 9, which is no number"),
        ("((A:1,:1):1,C:2);", "A tip has no name at line 1, character 7"),
        (f"{PLAIN}\n{PLAIN}", "several trees: a second begins at line 2, character 1"),
        (NEXUS.replace("END;", "tree b = (1:1,2:1);\nEND;"), "several trees: a second begins at line 12"),
        ("((A:1,B:1):1,C:2", "ends at line 1, character 17, with 1 bracket.*cut short"),
        ("((A:1,'B:1):1,C:2);", "quotation mark is never closed at line 1, character 7"),
        ("((A:1,B[&x:1):1,C:2);", "comment is never closed at line 1, character 8"),
        ("((A:1,B:1):1,C:2));", r"unexpected '\)' at line 1, character 18"),
        ("(Poa (x):1,C:2);", r"unexpected '\('.*needs quotes"),
        (f"{PLAIN} more", "'more' follows"),
        ("#NEXUS\nbegin data; end;", "holds no tree"),
        ("species,a,b\nx,1,0", "no Newick or Nexus tree"),
        ("", "it is empty"),
    ],
)
def test_a_fault_gets_its_cause_and_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        fm.read_tree(io.StringIO(text))


@pytest.mark.parametrize("text", [PLAIN, NEXUS[: NEXUS.index("END;")].rstrip()])
def test_no_part_of_a_tree_is_taken_for_the_whole(text):
    for stop in range(len(text) - 1):
        with pytest.raises(ValueError):
            fm.read_tree(io.StringIO(text[:stop]))


@settings(max_examples=400)
@given(
    st.sampled_from([PLAIN, NEXUS]), st.lists(st.tuples(st.floats(0, 1), st.text("(),:;[]'\" &=-e1A\n", max_size=2)))
)
def test_any_damage_gives_a_sound_tree_or_a_value_error(text, edits):
    for place, inserted in edits:
        position = int(place * len(text))
        text = text[:position] + inserted + text[position + 1 :]
    with contextlib.suppress(ValueError):
        tree = fm.read_tree(io.StringIO(text))
        assert tree.tips.is_unique
        assert (tree.distances() >= 0).all(axis=None)


def test_a_ladder_of_any_depth():
    n = 20_000
    tree = fm.read_tree("(" * (n - 1) + "t0:1" + "".join(f",t{k}:{k}):1" for k in range(1, n)) + ";")
    table = pd.DataFrame({"deep": [1, 1, 0], "wide": [1, 0, 1]}, ["t0", "t1", f"t{n - 1}"])
    result = fm.site_test(table, ["pd", "mntd"], tree=tree, pool="all", correction="none", n_samples=99, rng=1)
    assert result["observed"].tolist() == [n, 2 * (n - 1), 2, 2 * (n - 1)]


def test_a_tree_in_the_wrong_place_is_pointed_to_the_right_one(tmp_path):
    for text in (PLAIN, NEXUS):
        with pytest.raises(ValueError, match="holds a tree, not a table"):
            fm.read_table(io.StringIO(text))
    for tree in (PLAIN, "birds.nwk", fm.read_tree(PLAIN)):
        with pytest.raises(TypeError, match="Pass it as tree="):
            fm.site_test(np.eye(3), distances=tree)
    with pytest.raises(TypeError, match="goes to distances="):
        fm.site_test(np.eye(3), tree=pd.DataFrame(DISTANCES))
    with pytest.raises(FileNotFoundError):
        fm.read_tree(tmp_path / "absent.nwk")
