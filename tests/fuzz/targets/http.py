"""The request headers that the server parses itself."""

from tests.fuzz.target import Target


def _run(data, folder):
    from mediavol.service.http.downloads import disposition, wanted_range

    text = data.decode("latin-1")
    part = wanted_range(text, 1000)
    assert not part or 0 <= part.start < part.stop <= 1000
    assert disposition(text).isprintable()


TARGETS = [Target("http", lambda folder: [b"bytes=0-499", b"bytes=-500", b"bytes=900-", b"bytes=0-0,-1"], _run)]
