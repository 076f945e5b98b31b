"""fsspec's own tests of reading, and its caches."""

import posixpath

import pytest

import mediavol

fsspec = pytest.importorskip("fsspec")
abstract = pytest.importorskip("fsspec.tests.abstract")
filesystem = pytest.importorskip("mediavol.service.filesystem")


class SetUp(filesystem.MediaFileSystem):
    """The suite builds its trees through the file system. These changes go to the image, as another program's would."""

    def _changing(self):
        return mediavol.open(self.storage_options["fo"], "w")

    def mkdir(self, path, **_):
        with self._changing() as volume:
            volume.mkdir(path)

    def makedirs(self, path, **_):
        self.touch(f"{path}/x")
        self.rm_file(f"{path}/x")

    def pipe_file(self, path, value, **_):
        with self._changing() as volume:
            volume.put(path, value)

    def touch(self, path, **_):
        self.pipe_file(path, b"")

    def _rm(self, path):
        with self._changing() as volume:
            volume.remove(path)


class TestGet(abstract.AbstractGetTests, abstract.AbstractFixtures):
    @pytest.fixture
    def fs(self, tmp_path_factory):
        image = tmp_path_factory.mktemp("fsspec") / "d.img"
        mediavol.create(image, "160k")
        return SetUp(fo=str(image))

    @pytest.fixture
    def fs_join(self):
        return posixpath.join

    @pytest.fixture
    def fs_path(self):
        return ""


DATA = bytes(range(250)) * 800


@pytest.fixture
def tape(tmp_path):
    mediavol.create(tmp_path / "t.aws", "tape", volume_id="CACHE")
    with mediavol.open(tmp_path / "t.aws", "w") as volume:
        volume.put("DATA", DATA, recfm="FB", lrecl=250)
    return tmp_path / "t.aws"


def test_an_open_file_describes_itself(tape):
    with fsspec.open(f"mediavol://DATA::{tape}") as file:
        assert (file.mode, file.info()["size"], file.info()["recfm"], file.blocksize > 0) == (
            "rb",
            len(DATA),
            "FB",
            True,
        )


@pytest.mark.parametrize("cache", ["blockcache", "filecache", "simplecache"])
def test_a_cache_keeps_a_whole_file_and_never_a_cut_one(tape, tmp_path, cache):
    def read(image, start=0):
        options = {cache: {"cache_storage": str(tmp_path / image.stem), "skip_instance_cache": True}}
        with fsspec.open(f"{cache}::mediavol://DATA::{image}", **options) as file:
            file.seek(start)
            return file.read()

    assert (read(tape, 150_000), read(tape), read(tape)) == (DATA[150_000:], DATA, DATA)
    assert DATA in [path.read_bytes() for path in (tmp_path / "t").iterdir()]
    (tmp_path / "cut.aws").write_bytes(tape.read_bytes()[:100_000])
    for _ in range(2):
        with pytest.raises(mediavol.DamagedError):
            read(tmp_path / "cut.aws")
