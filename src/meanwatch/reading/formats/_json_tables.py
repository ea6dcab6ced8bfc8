"""The tables in a JSON document. Lists that stand side by side, one for each series, make one table."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from meanwatch.reading.formats._json_lines import as_cell, check_spread, flatten
from meanwatch.reading.layout._cells import kind
from meanwatch.reading.layout._header import find_header
from meanwatch.reading.layout._names import SERIAL, distinct_names, role

Path = tuple[str, ...]
Columns = dict[Path, list[Any]]
_ITEM, _ENTRY = "[]", "*"  # in a table's place: every item of a list, and several entries of an object
_JUDGED = 100
_EPOCH = r"1\d{9,}(\.\d*)?|1\.\d+[eE]\+?(0?9|12|15|18)"


@dataclass(frozen=True)
class JsonTable:
    """Columns, and their place in the document. The `inherited` ones repeat what stands beside a list."""

    columns: Columns
    place: Path = ()
    inherited: frozenset[Path] = frozenset()

    @property
    def height(self) -> int:
        """How many rows it has."""
        return len(next(iter(self.columns.values())))

    @cached_property
    def own(self) -> list[Path]:
        """The columns that belong to single rows."""
        return [path for path in self.columns if path not in self.inherited]

    @cached_property
    def is_timed(self) -> bool:
        """Whether its rows are observations, with a time and something else."""
        return len(self.own) > 1 and any(
            (role(path[-1]) and path != ("index",)) or any(map(_is_stamp, self.columns[path][:3]))
            for path in self.own
        )

    def beside(self, labels: dict[Path, Any]) -> "JsonTable":
        """The same rows, each with these labels."""
        check_spread(self.height, len(self.columns) + len(labels))
        new = {
            ("parent", *path) if path in self.columns else path: [label] * self.height
            for path, label in labels.items()
        }
        return replace(self, columns=new | self.columns, inherited=self.inherited.union(new))


def find_tables(node: Any) -> list[JsonTable]:
    """Every table in a document."""
    if _is_scalar(node) or not node:
        return []
    return _in_list(node) if isinstance(node, list) else _in_object(node)


def holds_series(record: dict[str, Any]) -> bool:
    """Whether a record is no observation itself, and has lists of them."""
    is_row = any(_is_stamp(leaf) or (role(path[-1]) and _is_scalar(leaf)) for path, leaf in flatten(record))
    return not is_row and any(table.is_timed and table.height > 1 for table in find_tables(record))


def unnested(table: JsonTable) -> list[JsonTable]:
    """For each field that holds lists of records, such as one for each disk, a table with a row for each."""
    found = []
    for path, cells in table.columns.items():
        lists = ((row, cell) for row, cell in enumerate(cells) if isinstance(cell, list))
        items = [(row, item) for row, cell in lists for item in cell if isinstance(item, dict)]
        if items and (inner := _list_columns([item for _, item in items])):
            check_spread(len(items), len(table.columns) + len(inner))
            outer = {p: [c[row] for row, _ in items] for p, c in table.columns.items() if p != path}
            found.append(replace(table, columns=outer | {(*path, *p): c for p, c in inner.items()}))
    return found


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_stamp(cell: Any) -> bool:
    return isinstance(cell, str) and (kind(cell) == "time" or bool(re.fullmatch(_EPOCH, cell)))


def _holds_rows(value: Any) -> bool:
    leaves = [leaf for _, leaf in flatten(value)] if isinstance(value, dict) else [value]
    rows = [leaf[0] for leaf in leaves if isinstance(leaf, list) and leaf and not _is_scalar(leaf[0])]
    return any(any(map(_is_stamp, row.values() if isinstance(row, dict) else row)) for row in rows)


def _in_object(node: dict[str, Any]) -> list[JsonTable]:
    if frame := _data_frame(node):
        return [frame]
    if columns := _object_columns(node):
        return [JsonTable(columns)]
    alike: dict[object, dict[str, JsonTable]] = {}
    for key, child in node.items():
        for table in find_tables(child):
            is_series = table.is_timed and table.height > 2
            kin = (table.place, frozenset(table.own)) if is_series else (key, table.place)
            alike.setdefault(kin, {})[key] = table
    found = []
    for tables in alike.values():
        (key, first), *others = tables.items()
        if others:
            found.append(_stack([table.beside({("series",): key}) for key, table in tables.items()], _ENTRY))
        else:
            found.append(replace(first, place=(key, *first.place)))
    return found


def _data_frame(node: dict[str, Any]) -> JsonTable | None:
    """Columns that are described one by one under "fields", with their values or apart from them."""
    leaves = dict(flatten(node))
    fields = leaves.get(("fields",)) or leaves.get(("schema", "fields"))
    if not isinstance(fields, list) or not all(isinstance(one, dict) for one in fields):
        return None
    cells = leaves.get(("data", "values")) or [one.get("values") for one in fields]
    if not isinstance(cells, list) or len(cells) != len(fields) or not cells:
        return None
    if not all(isinstance(column, list) and len(column) == len(cells[0]) > 0 for column in cells):
        return None
    names = distinct_names([as_cell(one.get("name")) or "" for one in fields])
    table = JsonTable({(name,): column for name, column in zip(names, cells, strict=True)})
    labels = [one["labels"] for one in fields if isinstance(one.get("labels"), dict)]
    return table.beside(dict(flatten(labels[0], ("labels",)))) if len(labels) == 1 else table


def _as_record(item: Any) -> Any:
    """A row that is written as a list of fields, each with its name and its value, as a plain record."""
    pairs = item if isinstance(item, list) else ()
    if pairs and all(isinstance(pair, dict) and pair.keys() == {"field", "value"} for pair in pairs):
        return {str(pair["field"]): pair["value"] for pair in pairs}
    return item


def _in_list(items: list[Any]) -> list[JsonTable]:
    items = list(map(_as_record, items))
    inside = [_within(item) for item in items[:_JUDGED]]
    pairs = zip(items, inside, strict=False)
    timed = any(_series_in(item, [table for table in tables if table.is_timed]) for item, tables in pairs)
    if timed or any(map(_holds_rows, items[_JUDGED::_JUDGED])):
        inside += map(_within, items[_JUDGED:])
    places = {table.place for tables in inside for table in tables if table.is_timed}
    alike: dict[Path, list[JsonTable]] = {}
    for item, tables in zip(items, inside, strict=False):
        for table in _series_in(item, [table for table in tables if table.place in places]):
            alike.setdefault(table.place, []).append(table)
    rows = sum(table.height for tables in alike.values() for table in tables)
    if alike and (rows > len(items) or not _is_dated(items[0])):
        return [_stack(_told_apart(tables), _ITEM) for tables in alike.values()]
    own = [JsonTable(columns)] if (columns := _list_columns(items)) else []
    if own and own[0].height > 2:
        return own
    deeper = [
        replace(table, place=(str(index), *table.place))
        for index, item in enumerate(items[:_JUDGED])
        for table in inside[index] or find_tables(item if _is_flat(item) else None)
    ]
    return [table for table in deeper if not own or table.height > 2] or own


def _is_flat(item: Any) -> bool:
    return _is_scalar(item) or all(map(_is_scalar, item if isinstance(item, list) else item.values()))


def _within(item: Any) -> list[JsonTable]:
    return [] if _is_flat(item) else find_tables(item)


def _is_dated(item: Any) -> bool:
    leaves = flatten(item) if isinstance(item, dict) else ()
    return any(role(path[-1]) == "time" and _is_stamp(leaf) for path, leaf in leaves)


def _series_in(item: Any, tables: list[JsonTable]) -> list[JsonTable]:
    """The tables within one item of a list as series, with the labels that stand beside them."""
    if isinstance(item, list) or not tables:
        return [replace(table, columns=_filled_down(table.columns)) for table in tables]
    leaves = dict(flatten(item))
    labels = {p: v for p, v in leaves.items() if _is_scalar(v) and not any(map(_is_stamp, p))}
    lists = {path: value for path, value in leaves.items() if isinstance(value, list) and value}
    named = any(role(path[-1]) or path == ("columns",) for path in lists)
    if _is_dated(item) and len(lists) > 1 and not named:
        return []  # an observation itself, with some lists among its fields
    return [table.beside(labels) for table in tables]


def _filled_down(columns: Columns) -> Columns:
    """In a list that is one series, a label that only its ends give holds for all of its rows."""

    def is_said_once(cells: list[Any]) -> bool:
        is_label = isinstance(cells[0], str) and kind(cells[0]) == "text"
        return is_label and cells[-1] in (None, cells[0]) and not any(cells[1:-1])

    return {path: cells[:1] * len(cells) if is_said_once(cells) else cells for path, cells in columns.items()}


def _told_apart(tables: list[JsonTable]) -> list[JsonTable]:
    """Lists are numbered if their labels do not differ."""
    labels = {tuple(table.columns[path][0] for path in sorted(table.inherited)) for table in tables}
    if len(labels) == len(tables):
        return tables
    return [table.beside({(SERIAL,): str(number)}) for number, table in enumerate(tables, 1)]


def _stack(tables: list[JsonTable], step: str) -> JsonTable:
    paths = list(dict.fromkeys(path for table in tables for path in table.columns))
    check_spread(sum(table.height for table in tables), len(paths))
    columns: Columns = {path: [] for path in paths}
    for table in tables:
        for path, cells in columns.items():
            cells += table.columns.get(path) or [None] * table.height
    inherited = frozenset(paths).difference(*(table.own for table in tables))
    return JsonTable(columns, (step, *tables[0].place), inherited)


def _list_columns(items: list[Any]) -> Columns | None:
    if all(map(_is_scalar, items)):
        return {("value",): items}
    if all(isinstance(item, list) and item and all(map(_is_scalar, item)) for item in items):
        first = items[0]
        epochs = len(first) > 2 and all(_is_stamp(cell) and kind(cell) == "number" for cell in first)
        if epochs and not _is_stamp(items[-1][0]) and all(len(item) == len(first) for item in items):
            items = [list(row) for row in zip(*items, strict=True)]  # a list for each column
        header = find_header([[as_cell(cell) or "" for cell in row] for row in items[:_JUDGED]], ())
        check_spread(len(items), len(header.names))
        body = items[0 if header.row is None else header.row + 1 :]
        columns = ([row[i] if i < len(row) else None for row in body] for i in range(len(header.names)))
        return {(name,): cells for name, cells in zip(header.names, columns, strict=True)} if body else None
    if not all(item is None or isinstance(item, dict) for item in items):
        return None
    rows = [dict(flatten(item or {})) for item in items]
    paths = list(dict.fromkeys(path for row in rows for path in row))
    check_spread(len(rows), len(paths))
    return {path: [row.get(path) for row in rows] for path in paths} or None


def _object_columns(node: dict[str, Any]) -> Columns | None:
    names, rows = node.get("columns", node.get("labels")), node.get("data", node.get("values"))
    names = names if isinstance(names, list) and all(isinstance(name, str) for name in names) else []
    rows = rows if isinstance(rows, list) else []
    if names and rows and all(isinstance(row, list) and len(row) == len(names) for row in rows):
        index = node.get("index")
        first: Columns = {("index",): index} if isinstance(index, list) and len(index) == len(rows) else {}
        return first | {(name,): [row[i] for row in rows] for i, name in enumerate(names)}
    lists: Columns = {(key,): v for key, v in node.items() if isinstance(v, list) and v and _is_flat(v)}
    times = next((cells for cells in lists.values() if len(cells) > 2 and _is_stamp(cells[0])), None)
    if times:  # shorter lists beside the times are labels, and lists of lists hold further columns
        lists = {path: cells for path, cells in lists.items() if len(cells) == len(times)}
        for key, inner in node.items():
            for number, cells in enumerate(inner if isinstance(inner, list) else (), 1):
                if isinstance(cells, list) and len(cells) == len(times) and all(map(_is_scalar, cells)):
                    lists[key, str(number)] = cells
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return lists
    children = list(node.values())
    if all(key[:1].isdigit() for key in node) and not _holds_rows(children[0]):  # an entry for each time
        entries = [child if isinstance(child, dict) else {"value": child} for child in children]
        return _list_columns([{"index": key, **entry} for key, entry in zip(node, entries, strict=True)])
    if not all(isinstance(child, dict) and child and _is_flat(child) for child in children):
        return None
    index = list(dict.fromkeys(key for child in children for key in child))
    if not all(key[:1].isdigit() for key in index):
        return None
    check_spread(len(index), len(children))
    return {("index",): index} | {(name,): list(map(child.get, index)) for name, child in node.items()}
