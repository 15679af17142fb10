"""Scoring links and divisions against a known lineage."""

import numpy as np


def shuffled(film, seed=0):
    """The same objects, with new ids in each frame."""
    rng, count = np.random.default_rng(seed), int(film.max())
    return np.stack([np.int32([0, *rng.permutation(count) + 1])[frame] for frame in film])


def parents_in(table):
    return {child: parent for child, parent in table[["label", "parent"]].to_numpy() if parent}


def links_and_divisions(objects, tracks, parents):
    """The pairs of objects that follow each other, and each parent with all its daughters.

    An object is its frame and its id in `objects`. `tracks` has the same pixels.
    """
    last, links, daughters = {}, set(), {}
    for time, (frame, linked) in enumerate(zip(objects, tracks, strict=True)):
        ids, places = np.unique(frame[frame > 0], return_index=True)
        now = {
            track: (time, each) for each, track in zip(ids, linked[frame > 0][places], strict=True)
        }
        for track, node in now.items():
            if track in last:
                links.add((last[track], node))
            elif parents.get(track) in last:
                links.add((last[parents[track]], node))
                daughters.setdefault(last[parents[track]], set()).add(node)
        last |= now
    return links, {(parent, frozenset(own)) for parent, own in daughters.items() if len(own) > 1}


def scores(found, truth):
    """The Jaccard index of the links, and the F1 of the divisions."""
    (links, divisions), (true_links, true_divisions) = found, truth
    jaccard = len(links & true_links) / len(links | true_links)
    return jaccard, 2 * len(divisions & true_divisions) / (len(divisions) + len(true_divisions))
