"""Cycles in a directed graph."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

_Node = TypeVar("_Node", bound=Hashable)


def cycles(starts: Iterable[_Node], onward: Callable[[_Node], Iterable[_Node]]) -> list[list[_Node]]:
    """Return each group whose nodes all lead to one another, in the graph that can be reached from `starts`.

    >>> cycles("ax", {"a": "b", "b": "c", "c": "bd", "d": "", "x": "y", "y": "x"}.get)
    [['x', 'y'], ['b', 'c']]
    """
    nodes, edges = list(starts), []
    index = {node: place for place, node in enumerate(nodes)}
    for node in nodes:
        for other in onward(node):
            if other not in index:
                index[other] = len(nodes)
                nodes.append(other)
            edges.append((index[node], index[other]))
    if len(edges) < 2 or all(start <= end for start, end in edges):
        return []
    from scipy import sparse  # slow to load

    graph = sparse.coo_array((np.ones(len(edges)), np.transpose(edges)), (len(nodes), len(nodes)))
    groups: dict[int, list[_Node]] = {}
    for node, label in zip(nodes, sparse.csgraph.connected_components(graph, connection="strong")[1], strict=True):
        groups.setdefault(label, []).append(node)
    return [group for group in groups.values() if len(group) > 1]
