"""The tree that the XML formats are read from."""

import gc

import pytest

import spn
from spn.formats import markup


def test_text_stops_at_the_first_child_and_passes_over_drawings():
    root = markup.parse("<a>\n<b> x<graphics>q<c>r</c></graphics>y </b>z<b>u<c>v</c>w</b>\n</a>")
    first, second = root.children
    assert (root.text, first.text, second.text, second.children[0].text) == ("", "xy", "u", "v")
    assert (first.line, len(first.children)) == (2, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<?xml version='1.0'?><", r"line 1: the file ends too soon\. Correct"),
        ("<a>\n<graphics>", "line 2: the file ends too soon, inside <graphics>"),
        ("<!DOCTYPE a [%other;]><a>&unknown;</a>", "undefined entity"),
    ],
)
def test_damage_is_named(text, message):
    with pytest.raises(spn.Error, match=message):
        markup.parse(text)


def test_the_tree_is_freed_without_the_collector():
    gc.collect()
    gc.disable()
    try:
        markup.parse("<a>" + "<b/>" * 100 + "</a>")
        assert sum(type(each) is markup.Node for each in gc.get_objects()) == 0
    finally:
        gc.enable()
