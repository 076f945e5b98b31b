"""The scan on a Dask cluster of two worker processes. Everything listens on loopback only."""

import random
import socket
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import mediavol
from mediavol.media.volume import access
from tests.service.http.conftest import eventually
from tests.service.scan.conftest import dump, query, statuses
from tests.support import background, need_module, sha256
from tests.support import mediavol as command


@pytest.fixture
def cluster(opened):
    need_module("distributed", "cluster")
    from distributed import LocalCluster

    # Even without a dashboard a scheduler serves HTTP, and would do so on a fixed port.
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster:
        yield cluster


def descendants():
    import psutil

    return psutil.Process().children(recursive=True)


def generate(archive, count):
    """Images that all differ. Every seventh is cut off within its file. Gives each whole one's content."""
    kinds = [("aws", "tape"), ("het", "tape"), ("tap", "cassette"), ("img", "160k")] * 3 + [("imd", "ibm3740")]
    rng, marker, templates, whole = random.Random(1000), b"the content goes here: ", [], {}
    for extension, medium in kinds:
        path = archive / f"template.{extension}"
        mediavol.create(path, medium, volume_id="0001")
        filler = rng.randbytes(2560 - len(marker) - 4)  # too random to be compressed, so the marker can be found
        with mediavol.open(path, "w") as volume:
            layout = {"recfm": "F", "lrecl": 128} if access(volume).medium.has_records else {}
            volume.put("DATA", marker + b"0000" + filler, **layout)
        templates.append((extension, path.read_bytes(), filler))
        path.unlink()
    for number in range(count):
        extension, image, filler = templates[number % len(templates)]
        path = archive / f"box{number % 10}" / f"{number}.{extension}"
        path.parent.mkdir(exist_ok=True)
        image = image.replace(marker + b"0000", marker + b"%04d" % number)
        if number % 7:
            whole[str(path.resolve())] = marker + b"%04d" % number + filler
        path.write_bytes(image if number % 7 else image[: image.index(marker) + rng.randrange(100, 2000)])
    return whole


def test_a_thousand_images_give_the_same_catalogue_here_and_on_a_cluster(archive, db, tmp_path, cluster):
    whole = generate(archive, 1000)
    (archive / "crash").write_text("ends the process that reads it")
    (archive / "M\udce4rz").write_text("has a name that is not UTF-8")
    remote = tmp_path / "cluster.db"
    here = command("scan", archive, "--db", db, status=1)
    there = command("scan", archive, "--db", remote, "--scheduler", cluster.scheduler_address, status=1)

    assert dump(db) == dump(remote)
    assert here.text == there.text
    assert Counter(statuses(db).values()) == {"ok": 857, "damaged": 143, "failed": 1, "unknown": 1}
    hashes = dict(query(db, "SELECT path, sha256 FROM files WHERE sha256 IS NOT NULL"))
    assert hashes == {path: sha256(data) for path, data in whole.items()}
    with cluster.get_client() as client:
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert (len(done), sum(done.values())) == (2, 1002)
    assert all(done.values())
    assert not [process for process in descendants() if "mediavol.service.scan.examining" in process.cmdline()]


def test_a_scan_whose_cluster_is_cut_off_ends_and_keeps_what_was_done(archive, db, cluster, opened):
    for name in "a", "hang":
        (archive / name).write_text("text")
    arguments = "scan", archive, "--db", db, "--scheduler", cluster.scheduler_address
    with background(*arguments, stderr=subprocess.PIPE, text=True) as scan:
        eventually(lambda: "hang" in opened.read_text() and statuses(db))
        for line in list(cluster.scheduler.client_comms.values()):
            cluster.loop.add_callback(line.comm.abort)
        errors = scan.communicate()[1]
    opened.with_suffix(".released").touch()
    assert (scan.returncode, "scan again to go on" in errors, len(errors.splitlines())) == (2, True, 2)
    assert list(statuses(db)) == ["a"]


def test_a_scan_whose_last_worker_has_gone_says_so(archive, db, cluster, opened, monkeypatch):
    monkeypatch.setattr("mediavol.service.scan.cluster.RESTART_SECONDS", 0)
    (archive / "hang").write_text("text")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: eventually(lambda: "hang" in opened.read_text()) and cluster.scale(0))
        result = command("scan", archive, "--db", db, "--scheduler", cluster.scheduler_address, status=2)
    opened.with_suffix(".released").touch()
    assert "its last worker has gone" in result.stderr


def test_an_address_without_a_scheduler_is_explained(archive, db, monkeypatch):
    need_module("distributed", "cluster")
    monkeypatch.setattr("mediavol.service.scan.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = command("scan", archive, "--db", db, "--scheduler", address, status=2)
    assert f"{address}: no Dask scheduler answers there" in result.stderr
    assert not db.exists()


def test_a_missing_extra_says_what_to_install(archive, db, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = command("scan", archive, "--db", db, "--scheduler", "tcp://127.0.0.1:0", status=2)
    assert "pip install '.[cluster]'" in result.stderr
