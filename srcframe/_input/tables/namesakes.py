"""Keeps apart the subjects of files that have one name in several folders."""

from collections import Counter
from collections.abc import Iterable, Iterator

from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.table import as_text, warn
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.paths import Member, stem_of


def within_groups(files: list[Member], source: DataFiles) -> list[Member]:
    """Put the field `group` before the field `subject`, if the groups use the same ids."""
    has_conditions = "group" in source.trial_columns or (source.trial and source.groups == "group")
    if has_conditions or not {"group", "subject"} <= files[0].fields.keys():
        return files
    pairs = [(file.fields.get("group"), file.fields.get("subject")) for file in files]
    if len(set(pairs)) == len({subject for _, subject in pairs}):
        return files
    return [
        file._replace(fields=file.fields | {"subject": f"{group}/{subject}"})
        for file, (group, subject) in zip(files, pairs, strict=True)
    ]


def with_own_ids(table: FileTable, file: Member) -> FileTable:
    """Ids that a reader made from the file's name get the folder too, if the file's id has it."""
    stem = stem_of(file.name)
    if file.id == stem or table.time_unit is None or not table.has("subject"):
        return table
    ids = as_text(table.columns[position := table.find("subject", "subject")])
    if not ids.str.startswith(f"{stem}_").all():
        return table
    return table.with_cells(position, file.id + ids.str.removeprefix(stem))


def watched(
    files: list[Member], tables: Iterable[FileTable], source: DataFiles
) -> Iterator[FileTable]:
    """Pass on the files' tables, and warn if nothing tells the curves of two namesakes apart."""
    counts = Counter(file.path.name for file in files)
    owners: dict[object, str] = {}
    keys, is_told = [*source.subject_columns, *source.trial_columns], False
    for file, table in zip(files, tables, strict=True):
        if counts[file.path.name] > 1 and not is_told and all(map(table.has, keys)):
            columns = [as_text(table.columns[table.find(key, "subject")]).tolist() for key in keys]
            for curve in dict.fromkeys(zip(*columns, strict=True)):
                other = owners.setdefault((file.path.name, curve, *file.fields.items()), file.name)
                if is_told := other != file.name:
                    warn(
                        f"{other} and {file.name} both hold the subject {curve[0]!r}, and were "
                        "joined into one curve. If they are two subjects, give them different "
                        'ids. If the folders are trials, set `file_names` to "{trial}/*" or '
                        '"{trial}/{subject}", and `trial` to trial.'
                    )
                    break
        yield table
