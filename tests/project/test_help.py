"""The help of each operation is complete, and its example gives what it says."""

import doctest
import inspect

import pytest

import napari_morphology as nm
from napari_morphology._core.catalog.docstrings import Entry, Help, entries, sections
from napari_morphology._operations import catalog

each = pytest.mark.parametrize("name", catalog())


@each
def test_the_example_runs(name):
    test = doctest.DocTestParser().get_doctest(getattr(nm, name).__doc__, {}, name, None, None)
    assert any(f"nm.{name}(" in example.source for example in test.examples), "no example"
    assert any(example.want for example in test.examples), "the example shows no result"
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)


@each
def test_the_help_has_typed_parameters_and_results(name):
    function = getattr(nm, name)
    shown = sections(function.__doc__)
    parameters, results = entries(shown["Parameters"]), entries(shown.get("Returns", ""))
    assert [each.name for each in parameters] == list(inspect.signature(function).parameters)
    assert results, "no Returns"
    for entry in parameters + results:
        assert entry.text, entry
        assert entry.type.split(",")[0] not in ("", "object"), entry
    written = sections(inspect.getdoc(catalog()[name].body))
    described = {each.name for each in entries(written.get("Parameters", ""))}
    assert described <= set(catalog()[name].parameters), "the help would drop these"


def test_types_follow_from_the_annotations():
    types = {each.name: each.type for each in Help.of(catalog()["gradient"]).parameters}
    assert types["kind"] == "{'full', 'internal', 'external'}, default 'full'"
    assert types["footprint"] == "footprint or array_like, optional"
    assert types["labels"] == "bool, default False"


def test_an_entry_keeps_its_paragraphs_and_its_own_type():
    assert entries("a\n    One.\n\n    Two.\nb : int\n    Three.") == [
        Entry("a", "", "One.\n\nTwo."),
        Entry("b", "int", "Three."),
    ]


def test_a_section_that_would_be_dropped_is_refused():
    with pytest.raises(ValueError, match="See Also"):
        sections("Summary.\n\nSee Also\n--------\nother")
