"""HTML as a tree, so that no text can become markup."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

Content = Element | str


def tag(name: str, *content: Content, **attributes: object) -> Element:
    """`name` may carry classes, as in "p.note". An underscore in an attribute's name becomes a dash."""
    name, *classes = name.split(".")
    element = Element(name, {key.replace("_", "-"): _text(value) for key, value in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + item
        else:
            element.text = (element.text or "") + item
    return element


def table(header: Sequence[str], rows: Iterable[Sequence[Content]]) -> Element:
    head = tag("thead", tag("tr", *(tag("th", name) for name in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div.scrolls", tag("table", head, body))


def figure(title: str, note: str, *content: Content) -> Element:
    return tag("figure", tag("figcaption", tag("h3", title), tag("p.note", note)), *content)


def legend(entries: Iterable[tuple[str, str]]) -> Element:
    """Of (colour, label)."""
    return tag("ul.legend", *(tag("li", tag("i", style=f"background:{colour}"), label) for colour, label in entries))


def _text(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)
