"""Random changes through every way in, on every writable medium, against a plain model of the volume."""

import errno
import os
import random
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import Phase, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

import mediavol as api
from tests.service.http.conftest import serve  # noqa: F401 (a fixture)
from tests.service.mount.conftest import need_fuse, unmount
from tests.support import background, mediavol, wait_until

ANY = [("F", 80), ("FB", 80), ("FB", 16), ("V", 204), ("VB", 204), ("VS", 900), ("VBS", 900), ("U", None)]
# The file's name, how it is made, and the record formats that it can have.
KINDS = {
    "ibm.aws": ({"medium": "tape"}, ANY),
    "ibm.het": ({"medium": "tape"}, ANY),
    "ibm.e11": ({"medium": "tape"}, ANY),
    "ansi.tap": ({"medium": "tape", "labels": "ansi"}, [("FB", 80), ("D", 204), ("S", 900), ("U", None)]),
    "unlabelled.tap": ({"medium": "tape", "labels": "none"}, [("U", None)]),
    "compact.aws": ({"medium": "cassette"}, [("F", 256)]),
    "basic.tap": ({"medium": "cassette", "labels": "basic"}, [("F", 256)]),
    "streamer.tap": ({"medium": "streamer"}, [("F", 512)]),
    "ibm3740.img": ({"medium": "ibm3740"}, [("F", 80), ("F", 128), ("F", 40)]),
    "ibm3740.imd": ({"medium": "ibm3740"}, [("F", 80), ("F", 128), ("F", 40)]),
    "fat.img": ({"medium": "160k"}, [(None, None)]),
    "fat.imd": ({"medium": "160k"}, [(None, None)]),
}
NAMES = ["FILE0001", "FILE0002", "FILE0003"]
ways = st.sampled_from(["python", "command", "http", "mount"])
seeds = st.integers(0, 999)


class File(NamedTuple):
    recfm: str | None
    lrecl: int | None
    records: list[bytes]

    @property
    def data(self):
        return b"".join(self.records)


def cut(data, length):
    return [data[at : at + length] for at in range(0, len(data), length)]


def described(records):
    return b"".join((len(record) + 4).to_bytes(2) + bytes(2) + record for record in records)


def held(volume):
    files = {}
    for entry in volume.entries():
        records = list(volume.records(entry.name))
        whole = records if entry.recfm else [b"".join(records)]
        files[entry.name] = File(entry.recfm, entry.lrecl or None, whole)
    return files


class Machine(RuleBasedStateMachine):
    """A step either changes `model` with the volume, or is refused. `succeeded` shows that not all are."""

    def __init__(self, kind, image, client, succeeded):
        super().__init__()
        self.image, self.client, self.succeeded = image, client, succeeded
        self.made, self.formats = KINDS[kind]
        self.ragged = self.made["medium"] in ("cassette", "streamer")
        api.create(image, **self.made, force=True)
        self.model, self.writer, self.stack = {}, None, ExitStack()

    def teardown(self):
        self.stack.close()

    def take(self, way):
        """Only one can hold the image for writing. It stays open, or mounted, until another wants it."""
        if self.writer != way:
            self.stack.close()
            self.writer = way
            if way == "python":
                self.volume = self.stack.enter_context(api.open(self.image, "w"))
            elif way == "mount":
                self.folder = self.stack.enter_context(mounted(self.image))

    def attempt(self, way, step, *, python=None, command=None, http=None, mount=None):
        self.take(way)
        done = False
        if way == "command":
            done = mediavol(*command[0], input=command[1]).status == 0
        elif way == "http":
            method, name, params, body = http
            url = f"/api/volumes/{self.image.name}/files/{name}"
            status = self.client.request(method, url, params=params, content=body).status_code
            assert status < 500 or status in (501, 507)
            done = status < 300
        else:
            try:
                python(self.volume) if way == "python" else mount(self.folder)
                done = True
            except api.MediaError:
                pass
            except OSError as error:
                assert error.errno in (errno.EINVAL, errno.ENOSPC, errno.EEXIST), error
        self.succeeded.update([(way, step)] * done)
        return done

    def pick(self, seed):
        """Mostly the last file, since a tape lets no other change."""
        names = list(self.model)
        return names and (names[-1] if seed % 4 else names[seed // 4 % len(names)])

    def store(self, way, step, name, data, **options):
        flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in options.items()]
        flags = [flag.replace("--replace", "--force") for flag in flags]
        return self.attempt(
            way,
            step,
            python=lambda volume: volume.put(name, data, **options),
            command=(["put", self.image, "-", "--name", name, *flags], data),
            http=("PUT", name, options, data),
            mount=lambda folder: (folder / name).write_bytes(data),
        )

    def records(self, recfm, lrecl, seed):
        rng = random.Random(seed)
        fixed = (recfm or "").startswith("F")
        records = [rng.randbytes(lrecl if fixed else rng.randint(20, 200)) for _ in range(rng.randint(2, 9))]
        return records if recfm else [b"".join(records)]

    @initialize(seed=seeds)
    def first_file(self, seed):
        self.put("python", seed)

    @rule(way=st.sampled_from(["python", "command", "http"]), seed=seeds)
    def put(self, way, seed):
        if name := next((name for name in NAMES if name not in self.model), None):
            recfm, lrecl = self.formats[seed % len(self.formats)]
            file = File(recfm, lrecl, self.records(recfm, lrecl, seed))
            options = {
                key: value for key, value in {"recfm": recfm, "lrecl": lrecl, "rdw": bool(recfm)}.items() if value
            }
            options |= {"blksize": 300} if recfm in ("VS", "VBS", "S") else {}
            assert self.store(way, "put", name, described(file.records) if recfm else file.data, **options)
            self.model[name] = file

    @rule(seed=seeds)
    def put_through_the_mount(self, seed):
        """Its record format is the medium's default. The mount is left, since only then does that count as chosen."""
        if name := next((name for name in NAMES if name not in self.model), None):
            data = random.Random(seed).randbytes(128 * (seed % 7 + 1))
            assert self.store("mount", "put", name, data)
            self.take(None)
            recfm, lrecl = {"tape": ("U", None), "ibm3740": ("F", 128)}.get(self.made["medium"], self.formats[0])
            self.model[name] = File(recfm, lrecl, cut(data, lrecl or len(data)))

    @rule(way=st.sampled_from(["python", "command", "http"]), seed=seeds)
    def replace(self, way, seed):
        """No record format is named, so the file has to keep its own."""
        if name := self.pick(seed):
            old = self.model[name]
            new = old._replace(records=self.records(old.recfm, old.lrecl, seed))
            plain = not old.recfm or (old.recfm[0] == "F" and seed % 2)
            options = {"replace": True} | ({} if plain else {"rdw": True})
            if self.store(way, "replace", name, new.data if plain else described(new.records), **options):
                self.model[name] = new

    @rule(step=st.sampled_from(["copy", "replace", "append", "truncate", "patch"]), seed=seeds)
    def change_through_the_mount(self, step, seed):
        if not (name := self.pick(seed)):
            return
        old, rng = self.model[name], random.Random(seed)
        unit = old.lrecl if old.lrecl and seed % 5 else 7
        more, at = rng.randbytes(unit * rng.randint(1, 3)), unit * rng.randint(0, len(old.data) // unit)
        mode, offset, written, data = {
            "copy": ("wb", 0, old.data, old.data),
            "replace": ("wb", 0, more, more),
            "append": ("ab", 0, more, old.data + more),
            "truncate": ("r+b", at, b"", old.data[:at]),
            "patch": ("r+b", at, more, old.data[:at] + more + old.data[at + len(more) :]),
        }[step]

        def change(folder):
            with open(folder / name, mode) as file:
                file.seek(offset) if offset else None
                file.write(written) if written else file.truncate(offset)

        if self.attempt("mount", step, mount=change):
            self.model[name] = old._replace(records=self.recut(old, data))

    def recut(self, old, data):
        """The records that these bytes are in the old file's format. Where nothing tells, the write must fail."""
        if not old.recfm:
            return [data]
        if old.recfm[0] == "F":
            assert self.ragged or len(data) % old.lrecl == 0
            return cut(data, old.lrecl)
        if not data or (old.recfm == "U" and len(old.records) < 2):
            return cut(data, 32760)
        assert old.recfm == "U" and cut(old.data, len(old.records[0])) == old.records, "the boundaries are lost"
        return cut(data, len(old.records[0]))

    @rule(way=st.sampled_from(["python", "command", "mount"]), seed=seeds)
    def rename(self, way, seed):
        old, new = self.pick(seed), next((name for name in NAMES if name not in self.model), None)
        if old and new:
            python, mount = lambda volume: volume.rename(old, new), lambda folder: (folder / old).rename(folder / new)
            if self.attempt(way, "rename", python=python, mount=mount, command=(["mv", self.image, old, new], None)):
                self.model[new] = self.model.pop(old)

    @rule(way=ways, seed=seeds)
    def remove(self, way, seed):
        if name := self.pick(seed):
            python, mount = lambda volume: volume.remove(name), lambda folder: (folder / name).unlink()
            others = {"command": (["rm", self.image, name], None), "http": ("DELETE", name, {}, None)}
            if self.attempt(way, "remove", python=python, mount=mount, **others):
                del self.model[name]

    @rule()
    def reopen(self):
        self.take(None)

    @invariant()
    def every_way_in_shows_the_model(self):
        with api.open(self.image) as volume:
            assert held(volume) == self.model
            assert api.check(volume).ok
        if self.writer == "python":
            assert held(self.volume) == self.model
        for name, file in self.model.items():
            if self.writer == "mount":
                assert (self.folder / name).read_bytes() == file.data
            assert self.client.get(f"/api/volumes/{self.image.name}/files/{name}").content == file.data


@contextmanager
def mounted(image):
    folder = Path(tempfile.mkdtemp(dir=image.parent))
    with background("mount", image, folder, "--rw", stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: os.path.ismount(folder), "the mount")
            yield folder
        finally:
            unmount(folder)
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)


@pytest.mark.parametrize("kind", KINDS)
def test_a_volume_equals_the_model_after_every_step(kind, serve, tmp_path):  # noqa: F811
    need_fuse()
    image, succeeded = tmp_path / kind, set()
    api.create(image, **KINDS[kind][0])
    client = serve(image, writable=True)
    limits = settings(
        max_examples=int(os.environ.get("MEDIAVOL_EXAMPLES", 6)), stateful_step_count=16, phases=[Phase.generate]
    )
    machine = seeded(kind)(
        type("Seeded", (Machine,), {"__init__": lambda self: Machine.__init__(self, kind, image, client, succeeded)})
    )
    run_state_machine_as_test(machine, settings=limits)
    assert len({step for _, step in succeeded}) >= 3, succeeded
