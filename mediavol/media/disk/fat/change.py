"""What can be done to the files and directories of a FAT12 file system."""

from collections.abc import Sequence
from datetime import date

from mediavol.media.disk.fat import directory, naming
from mediavol.media.disk.fat.directory import Fields, Record
from mediavol.media.disk.fat.staging import Staging
from mediavol.media.disk.fat.tree import DEEPEST, Node, Tree, too_deep
from mediavol.media.errors import (
    AccessDeniedError,
    ExistsError,
    InvalidInputError,
    NotEmptyError,
    NotFoundError,
    ReadOnlyError,
)
from mediavol.media.options import PutOptions


class Change:
    """One change. Nothing reaches the device before `commit`; `old` is then the file that it does away with."""

    def __init__(self, tree: Tree, force: bool) -> None:
        if tree.layout_in_doubt:
            raise ReadOnlyError(
                "the size of its clusters is in doubt, so a write could destroy other files",
                where=tree.device.name,
                hint="Extract its files and write them to a new diskette.",
            )
        if tree.faults and not force:
            fault = tree.faults[0]
            place = "".join(f"{part}: " for part in (fault.file, fault.where) if part)
            raise ReadOnlyError(
                f"the file system has errors that a write could worsen ({place}{fault.message})",
                where=tree.device.name,
                hint="Extract its files and write them to a new diskette; put and rm go ahead with --force.",
            )
        self._tree, self._force = tree, force
        self._staging = Staging(tree)
        self.old: Node | None = None

    def commit(self) -> bool:
        """False if the tree must be read anew."""
        return self._staging.commit()

    def put(self, path: str, data: bytes, options: PutOptions) -> None:
        old = self._find(path)
        if old is None:
            folder, name = self._make_parents(path)
            fields = Fields(b"", directory.ARCHIVE, cluster=self._store(data), size=len(data))
            self._enter(folder, name, fields.dated(options.modified))
            return
        if old.is_directory:
            raise ExistsError("it is a directory", where=old.path, hint="Name the file itself, such as DIR/FILE.")
        if not options.replace:
            raise _exists(old)
        self._give_up(old)
        attributes = old.record.fields.attributes | directory.ARCHIVE
        fields = old.record.fields._replace(attributes=attributes, cluster=self._store(data), size=len(data))
        self._rewrite(old, fields.dated(options.modified))

    def touch(self, path: str, modified: date) -> None:
        node = self._get(path)
        self._rewrite(node, node.record.fields.dated(modified))

    def remove(self, path: str) -> None:
        node = self._get(path)
        self._give_up(node)
        self._staging.erase(node.parent or self._tree.root, node.record.slots)

    def mkdir(self, path: str) -> None:
        if old := self._find(path):
            raise ExistsError("it exists already", where=old.path)
        self._make_directory(*self._make_parents(path))

    def rmdir(self, path: str) -> None:
        if not self._get(path).is_directory:
            raise InvalidInputError("it is no directory", where=path)
        self.remove(path)

    def rename(self, old: str, new: str, replace: bool) -> None:
        node, target = self._get(old), self._find(new)
        if target is node and new.rpartition("/")[2] in (node.name, node.title):
            return
        leaving = [node]
        if target and target is not node:
            if not replace:
                raise _exists(target)
            if target.is_directory != node.is_directory:
                raise ExistsError("a file and a directory cannot replace each other", where=target.path)
            self._give_up(target)
            leaving.append(target)
        folder, name = self._make_parents(new)
        if node.is_directory:
            self._move_directory(node, folder, new)
        run = self._enter(folder, name, node.record.fields, [each for each in leaving if each.parent is folder]).slots
        for each in leaving:
            slots = set(each.record.slots).difference(run if each.parent is folder else ())
            self._staging.erase(each.parent or self._tree.root, slots)

    def _move_directory(self, node: Node, folder: Node, path: str) -> None:
        if f"{folder.path}/".startswith(f"{node.path}/"):
            raise InvalidInputError("a directory cannot be moved into itself", where=path)
        deepest = max(each.depth for each in (node, *node.descendants()) if each.is_directory)
        if folder.depth + 1 + deepest - node.depth > DEEPEST:
            raise too_deep(path)
        if (dots := node.dots.get(directory.DOT_DOT)) and folder is not node.parent:
            fields = dots.fields._replace(cluster=folder.record.fields.cluster)
            self._staging.rewrite(node, dots.slots[-1], fields.pack())

    def _child(self, folder: Node, name: str) -> Node | None:
        """As on DOS, case does not tell names apart."""
        alike = _alike(folder, name)
        for key in (lambda text: text, str.lower):
            for node in alike:
                if key(name) in (key(node.name), key(node.title)):
                    return node
        return None

    def _find(self, path: str) -> Node | None:
        node: Node | None = self._tree.root
        if path in self._tree.nodes:
            return self._tree.nodes[path]
        for part in path.split("/"):
            node = node and self._child(node, part)
        return node

    def _get(self, path: str) -> Node:
        if node := self._find(path):
            return node
        raise NotFoundError(f"there is no {path!r} on this volume", hint="'mediavol ls' lists its files.")

    def _make_parents(self, path: str) -> tuple[Node, str]:
        """The directory for a new entry, and the entry's name."""
        folder, (*parents, name) = self._tree.root, path.split("/")
        for part in parents:
            folder = self._child(folder, part) or self._make_directory(folder, part, path)
            if not folder.is_directory:
                raise ExistsError("it is a file, not a directory", where=folder.path)
            if folder.doubt:
                raise ReadOnlyError(f"the directory is damaged: {folder.doubt[1].message}", where=folder.path)
        naming.check(name, path)
        return folder, name

    def _make_directory(self, folder: Node, name: str, path: str | None = None) -> Node:
        naming.check(name, path or name)
        if folder.depth == DEEPEST:
            raise too_deep(f"{folder.path}/{name}")
        chain = self._staging.allocate(1)
        fields = Fields(directory.DOT, directory.DIRECTORY, cluster=chain[0]).dated(None)
        parent = fields._replace(name=directory.DOT_DOT, cluster=folder.record.fields.cluster)
        self._staging.fill(chain, fields.pack() + parent.pack())
        node = Node(folder, name, name, self._enter(folder, name, fields))
        node.clusters = chain
        return node

    def _enter(self, folder: Node, name: str, fields: Fields, leaving: Sequence[Node] = ()) -> Record:
        """A new entry, which may take the slots and the short names of those that are `leaving`."""
        for node in _alike(folder, name):
            if node not in leaving and name.casefold() in (node.name.casefold(), node.short.casefold()):
                message = f"{name!r} could not be told from {node.title!r} (short name {node.short})"
                raise ExistsError(message, where=folder.path or None, hint="Choose another name.")
        taken = {node.record.fields.name for node in folder.children if node not in leaving}
        fields, long_name = naming.named(fields, name, taken, self._tree.codepage)
        reusable = {index for node in leaving for index in node.record.slots}
        return Record(fields, long_name, self._staging.enter(folder, directory.pack(fields, long_name), reusable))

    def _rewrite(self, node: Node, fields: Fields) -> None:
        self._staging.rewrite(node.parent or self._tree.root, node.record.slots[-1], fields.pack())

    def _store(self, data: bytes) -> int:
        """The first cluster of a new chain with that data."""
        chain = self._staging.allocate(len(data))
        self._staging.fill(chain, data)
        return chain[0] if chain else 0

    def _give_up(self, node: Node) -> None:
        if node.children:
            raise NotEmptyError("the directory is not empty", where=node.path)
        if node.record.fields.attributes & directory.READ_ONLY and not node.is_directory and not self._force:
            raise AccessDeniedError("the file is marked read-only", where=node.path, hint="Give --force to override.")
        self._staging.release(node)
        self.old = node


def _alike(folder: Node, name: str) -> list[Node]:
    folded = name.casefold()
    return [node for node in folder.children if folded in node.spellings]


def _exists(node: Node) -> ExistsError:
    return ExistsError("it exists already", where=node.path, hint="Give --force to replace it.")
