"""Spoiling a snapshot file in one place."""

import copy

from hypothesis import strategies as st

GONE = object()


def edit(sample, *edits):
    document = copy.deepcopy(sample)
    for place, value in edits:
        parent = document
        for key in place[:-1]:
            parent = parent[key]
        if value is GONE:
            del parent[place[-1]]
        else:
            parent[place[-1]] = value
    return document


def places(value, here=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*here, key)
            yield from places(value[key], (*here, key))


names = st.sampled_from(["a", "b", "c", "west", "@hub", "+a", "-a", "-p"])
numbers = st.sampled_from([0, 1, -1, 1000, 2**31 - 1, 1 - 2**31, 2**64, 10**400])
junk = st.recursive(
    st.none() | st.booleans() | numbers | st.floats() | st.text(max_size=3) | names,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=2),
    max_leaves=4,
)


values = st.just(GONE) | numbers | st.lists(names, max_size=4) | junk
