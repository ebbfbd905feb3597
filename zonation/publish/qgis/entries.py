"""The entries of a project's layer panel, each as the XML that QGIS keeps for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from zonation.publish.qgis.markup import node
from zonation.publish.qgis.raster_styles import raster_pipe
from zonation.publish.qgis.tables import Table, is_labelled
from zonation.publish.wording import full_caption
from zonation.store.manifest import RasterInfo
from zonation.store.product import raster_file


@dataclass(frozen=True)
class Entry:
    """A layer or a group."""

    row: Element  # in the layer tree
    layers: Sequence[Element]  # the definitions of the layers in it

    @property
    def identifier(self) -> str:
        return self.row.attrib["id"]

    @property
    def shown(self) -> bool:
        return self.row.attrib["checked"] == _state(True)


def group(
    title: str,
    entries: Sequence[Entry],
    *,
    shown: bool = True,
    expanded: bool = True,
    one_at_a_time: bool = False,
) -> Entry:
    row = node("layer-tree-group", name=title, checked=_state(shown), expanded=expanded)
    row.extend(entry.row for entry in entries)
    if one_at_a_time:
        row.attrib.update({"mutually-exclusive": "1", "mutually-exclusive-child": "0"})
    return Entry(row, [layer for entry in entries for layer in entry.layers])


def raster(info: RasterInfo, title: str) -> Entry:
    content = [node("abstract", full_caption(info)), raster_pipe(info)]
    layer = node("maplayer", *content, type="raster")
    source = f"./{raster_file(info.name)}"
    return _entry(layer, f"raster_{info.name}", title, source, "gdal", shown=False, expanded=False)


def vector(
    table: Table, identifier: str, title: str, style: Sequence[Element], shown: bool, subset: str
) -> Entry:
    layer = node(
        "maplayer",
        *style,
        type="vector",
        geometry=table.shape,
        labelsEnabled=is_labelled(style),
        simplifyDrawingHints=0,  # It fails where the view reaches beyond the globe.
        readOnly=1,  # Edits belong in the study's layers: a product is built again from those.
    )
    source = f"./{table.path.name}|layername={table.name}" + (f"|subset={subset}" if subset else "")
    has_classes = style[0].get("attr") in ("class", "zone_class")
    return _entry(layer, identifier, title, source, "ogr", shown, expanded=has_classes)


def _entry(
    layer: Element,
    identifier: str,
    title: str,
    source: str,
    provider: str,
    shown: bool,
    expanded: bool,
) -> Entry:
    layer.extend(
        [
            node("id", identifier),
            node("datasource", source),
            node("layername", title),
            node("provider", provider),
        ]
    )
    row = node(
        "layer-tree-layer",
        id=identifier,
        name=title,
        source=source,
        providerKey=provider,
        checked=_state(shown),
        expanded=expanded,
    )
    return Entry(row, [layer])


def _state(shown: bool) -> str:
    return "Qt::Checked" if shown else "Qt::Unchecked"
