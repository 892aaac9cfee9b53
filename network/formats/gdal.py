"""A layer of lines through GDAL, which only ever sees our own copy of bytes that were checked."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.limits import MAX_CELLS, MAX_LINES, MAX_VERTICES, check_limit
from ..geometry.coordinates import geo_library
from .layer import Feature, Layer, as_text


@contextmanager
def private_copy(contents: Mapping[str, bytes]) -> Iterator[Path]:
    """A file for each suffix, in a folder with nothing else that GDAL could take up. Yields the first."""
    with tempfile.TemporaryDirectory() as folder:
        for suffix, content in contents.items():
            Path(folder, f"roads{suffix}").write_bytes(content)
        yield Path(folder, f"roads{next(iter(contents))}")


def add_features(layer: Layer, copy: Path, name: str | None = None, encoding: str | None = None) -> None:
    purpose = f"{layer.path}: this format"
    pyogrio, shapely = geo_library("pyogrio", purpose), geo_library("shapely", purpose)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about heights, measures and versions, which are not read
            info = pyogrio.read_info(copy, layer=name, encoding=encoding, force_feature_count=True)
            check_limit(f"features in {layer.path}", info["features"], MAX_LINES)
            check_limit(f"cells in {layer.path}", info["features"] * len(info["fields"]), MAX_CELLS)
            meta, _, wkb, columns = pyogrio.raw.read(
                copy, layer=name, encoding=encoding, force_2d=True, datetime_as_string=True
            )
            geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    except InputError:
        raise
    except Exception as error:  # pyogrio passes on whatever GDAL and the codecs raise
        cause = str(error).replace(str(copy.parent), "")[:200]
        raise InputError(f"{layer.path} cannot be read ({cause}). Export it again.") from None
    check_limit(f"vertices in {layer.path}", int(shapely.get_num_coordinates(geometries).sum()), MAX_VERTICES)

    parts, owners = shapely.get_parts(geometries, return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    points = shapely.get_coordinates(parts[is_line])
    if not np.isfinite(points).all():
        raise InputError(f"{layer.path} has coordinates that are no numbers. Export it again.")
    lines = np.split(points, np.cumsum(shapely.get_num_points(parts[is_line])))[:-1]
    fields, values = meta["fields"].tolist(), [column.tolist() for column in columns]
    features: dict[int, Feature] = {}
    for owner, line in zip(owners[is_line].tolist(), lines, strict=True):
        if owner not in features:
            properties = {field: column[owner] for field, column in zip(fields, values, strict=True)}
            features[owner] = Feature(as_text(properties), [])
        features[owner].parts.append(line)
    layer.lines += features.values()
    layer.others += len(geometries) - len(features)
