import bz2
import gzip
import json

import pytest

from firstmile.errors import InputError
from firstmile.files.cache import cache_folder
from firstmile.files.text import read_json

VALUE = {"name": "Süd", "rows": [[1, 2], [3, 4]]}
TEXT = json.dumps(VALUE, ensure_ascii=False, indent=1).replace("\n", "\r\n")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_json_in_any_encoding_and_packing(tmp_path, encoding, pack):
    (path := tmp_path / "file").write_bytes(pack(TEXT.encode(encoding)))
    assert read_json(path) == VALUE


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "the file is empty"),
        (b'{"a":\n 1,}', "not valid JSON at line 2"),
        (b'{"a": NaN}', "NaN is not a number"),
        (b'{"a": 1, "a": 2}', "the key 'a' is given twice"),
        (b"[" * 70 + b"]" * 70, "nested deeper than the limit of 64"),
        (b"[" * 100_000, "nested deeper than the limit of 64"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (gzip.compress(b"[1, 2, 3]")[:-9], "the compressed file is truncated"),
        (gzip.compress(b" " * 3 * 2**20), "larger than the limit of 1 MiB"),
        ('{\n"a": "Вокзал"}'.encode("cp1251"), "line 2 is in a code page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, data, message):
    (path := tmp_path / "zone.json").write_bytes(data)
    with pytest.raises(InputError, match=rf"zone\.json: {message}"):
        read_json(path, max_bytes=2**20)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="none: no such file"):
        read_json(tmp_path / "none")
    with pytest.raises(InputError, match="is a directory"):
        read_json(tmp_path)


def test_the_cache_is_the_first_folder_that_can_be_written_to(tmp_path, monkeypatch):
    (blocked := tmp_path / "a-file").touch()
    monkeypatch.setenv("FIRSTMILE_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "usual"))
    assert cache_folder("maps") == tmp_path / "chosen/maps"
    monkeypatch.setenv("FIRSTMILE_CACHE_DIR", str(blocked))
    assert cache_folder("maps") == tmp_path / "usual/firstmile/maps"
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert cache_folder("maps").is_dir()
    assert cache_folder("maps").parent.stat().st_mode & 0o777 == 0o700
