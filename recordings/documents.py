"""JSON, YAML and XML, as calibration tools write them, parsed into plain dictionaries."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import cv2
import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.models.tables import parse_table

_DEEPEST = 20
_OPENCV = re.compile(r"(?m)^%YAML:|!!opencv-")


def is_xml(text: str) -> bool:
    return text.lstrip("\ufeff \t\r\n").startswith("<")


def parse_document(text: str) -> object:
    if _OPENCV.search(text):
        return _parse_opencv(text)
    if is_xml(text):
        return _parse_xml(text)
    try:
        return json.loads(re.sub(r"(?m)^\s*//.*", "", text))
    except (ValueError, RecursionError):
        from ruamel.yaml import YAML
        from ruamel.yaml.error import YAMLError
    # The end mark of `rostopic echo`, and "fx = 525".
    text = re.sub(r"(?m)^---\s*$|\x1a", "", text.replace("\r", "\n")).replace("\t", " ")
    try:
        return YAML(typ="safe").load(re.sub(r"(?m)^( *[\w.]+) *[=:](?! )", r"\1: ", re.sub(r" *= *", ": ", text)))
    except (YAMLError, RecursionError) as error:
        raise InputError(f"it is neither JSON nor YAML ({' '.join(str(error).split())[:120]})") from error


def fields_in(node: object, level: int = 0) -> Iterator[tuple[str, Any]]:
    """Every key of a document, in lower case, with its value. Outer ones come first."""
    if isinstance(node, dict) and level < _DEEPEST:
        yield from ((str(key).lower(), value) for key, value in node.items())
        for value in node.values():
            yield from fields_in(value, level + 1)


def numbers_of(value: Any) -> Floats:
    """(N,). ROS and OpenCV wrap a matrix as rows, cols and data, and people put numbers in quotes."""
    value = value.get("data") if isinstance(value, dict) else value
    if isinstance(value, str):
        return parse_table(" ".join(value.split())).values.ravel()
    try:
        return np.asarray(value, np.float64).ravel()
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{str(value)[:40]} is not numbers") from error


def _parse_opencv(text: str) -> object:
    """Its YAML is a dialect, whose first line it insists on."""
    lines = [line.expandtabs(4) for line in text.strip("\x1a\0 \r\n").splitlines() if not line.startswith("%YAML")]
    storage = cv2.FileStorage()
    try:
        storage.open("\n".join(["%YAML:1.0", *lines, ""]), cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        return _content_of_node(storage.root(), 0)
    except cv2.error as error:
        cause = " ".join(str(error).rpartition("error)")[2].split())
        raise InputError(f"OpenCV cannot read its YAML ({cause[:120]})") from error


def _content_of_node(node: cv2.FileNode, level: int) -> Any:
    if node.isMap() and level < _DEEPEST:
        return {key: _content_of_node(node.getNode(key), level + 1) for key in node.keys()}  # noqa: SIM118
    if node.isSeq() and level < _DEEPEST:
        return [_content_of_node(node.at(index), level + 1) for index in range(node.size())]
    if node.isString():
        return node.string()
    if node.isInt():
        return int(node.real())
    return node.real() if node.isReal() else None


def _parse_xml(text: str) -> object:
    try:
        # It is decoded already, whatever encoding it declares.
        return _content_of(ElementTree.fromstring(re.sub(r"<\?xml.*?\?>|[\x1a\ufeff]", "", text).strip()), 0)
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is damaged or truncated ({error})") from error


def _content_of(element: ElementTree.Element, level: int) -> Any:
    """Its text, or its children by tag. A tag that repeats gets a count: camera, camera 2, camera 3."""
    if not len(element) or level > _DEEPEST:
        return (element.text or "").strip()
    children, seen = {}, Counter[str]()
    for child in element:
        seen[child.tag] += 1
        children[child.tag if seen[child.tag] == 1 else f"{child.tag} {seen[child.tag]}"] = _content_of(
            child, level + 1
        )
    return children
