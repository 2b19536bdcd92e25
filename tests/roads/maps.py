"""Small OpenStreetMap files, drawn in metres east and north of the hub."""

from xml.sax.saxutils import quoteattr

from firstmile.roads.load import load_roads
from tests.roads.streets import HUB, at


class Map:
    def __init__(self, first_id=1):
        self._first_id = first_id
        self._ids, self._node_tags, self._ways, self._relations = {}, {}, [], []

    def node(self, xy, **tags):
        node = self._ids.setdefault(xy, self._first_id + len(self._ids))
        self._node_tags[node] = self._node_tags.get(node, {}) | tags
        return node

    def way(self, *shape, **tags):
        """Two underscores in a key stand for a colon."""
        way = self._first_id + len(self._ways)
        nodes = "".join(f'<nd ref="{self.node(xy)}"/>' for xy in shape)
        self._ways.append(f'<way id="{way}">{nodes}{_tags({"highway": "residential"} | tags)}</way>')
        return way

    def restriction(self, kind, source, via, target, **tags):
        """`via` is a point, or a list of ways."""
        vias = [("way", way) for way in via] if isinstance(via, list) else [("node", self.node(via))]
        members = [("way", source, "from"), *((*member, "via") for member in vias), ("way", target, "to")]
        body = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members)
        body += _tags({"type": "restriction", "restriction": kind} | tags)
        self._relations.append(f'<relation id="{len(self._relations) + 1}">{body}</relation>')

    def xml(self, without=(), ways_first=False):
        nodes = [
            f'<node id="{node}" lat="{at(*xy).lat:.7f}" lon="{at(*xy).lon:.7f}">{_tags(self._node_tags[node])}</node>'
            for xy, node in self._ids.items()
            if xy not in without
        ]
        parts = [*self._ways, *nodes] if ways_first else [*nodes, *self._ways]
        return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *parts, *self._relations, "</osm>"])

    def save(self, folder, **options):
        path = folder / "town.osm"
        path.write_text(self.xml(**options), encoding="utf-8")
        return path

    def load(self, folder, **options):
        return load_roads(self.save(folder), HUB, **options)


def block(**options):
    """A two-way square of 400 m with the hub in the middle of its south side."""
    town = Map(**options)
    corners = [(-200, 0), (200, 0), (200, 400), (-200, 400)]
    for i, corner in enumerate(corners):
        town.way(corner, corners[(i + 1) % 4])
    return town


def _tags(tags):
    return "".join(f'<tag k="{key.replace("__", ":")}" v={quoteattr(value)}/>' for key, value in tags.items())
