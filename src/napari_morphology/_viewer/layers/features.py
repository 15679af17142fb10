"""Store measures in the `features` of a Labels layer, and keep its other features."""

from typing import Any

import pandas as pd
from napari.layers import Labels, Layer

#: A key of `layer.metadata`: the columns of its features that are our measures.
MEASURES = "napari-morphology measures"
# napari's tooltip looks an id up in the first, and most plugins in the second.
_KEYS = ["index", "label"]


def own_features(layer: Layer) -> Any:
    """Return the layer's features without our measures, which a table computes again."""
    features = getattr(layer, "features", pd.DataFrame())
    if MEASURES not in layer.metadata:
        return features
    others = features.drop(columns=layer.metadata[MEASURES], errors="ignore")
    columns = others.columns.drop(_KEYS, errors="ignore")
    own = others.dropna(how="all", subset=columns).reset_index(drop=True)
    return own if len(columns) else pd.DataFrame()


def set_measures(layer: Labels, table: Any) -> None:
    """Replace the layer's measures by `table`, whose ids are in "label". None removes them."""
    others = layer.features.drop(columns=layer.metadata.pop(MEASURES, []), errors="ignore")
    keys = [name for name in _KEYS if name in others]
    ids = others[keys[0]] if keys else range(len(others))
    others = others.drop(columns=keys).assign(label=ids)
    features = others.dropna(how="all", subset=others.columns.drop("label"))
    if table is not None:
        taken = others.columns.drop("label")
        table = table.rename(columns={name: f"{name} (measured)" for name in taken})
        layer.metadata[MEASURES] = list(table.columns.drop("label"))
        features = table.merge(features, "outer", on="label") if len(taken) else table
    is_empty = features.shape[1] == 1
    layer.features = pd.DataFrame() if is_empty else features.assign(index=features["label"])
