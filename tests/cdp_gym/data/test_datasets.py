import gzip
import hashlib
import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from cdp_gym import load_dataset
from cdp_gym.data import datasets, downloads

EDGES = b"# FromNodeId\tToNodeId\n1\t2\n2\t3\n"
DIGEST = hashlib.sha256(EDGES.partition(b"\n")[2]).hexdigest()


def tarball(*members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name in members:
            member = tarfile.TarInfo(name)
            member.size = len(EDGES)
            tar.addfile(member, io.BytesIO(EDGES))
    return buffer.getvalue()


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(downloads, "time", SimpleNamespace(sleep=seconds.append))
    return seconds


@pytest.fixture
def serve(monkeypatch, tmp_path, waits):
    """Makes `toy` the only data set, served on loopback. Returns the list of requests."""
    answer, requests = {}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(answer["before"].pop(0) if answer["before"] else answer["status"])
            self.send_header("Content-Length", str(len(answer["body"]) + answer["missing"]))
            self.end_headers()
            self.wfile.write(answer["body"])

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("CDP_GYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def offer(body, member=None, missing=0, status=200, edges=2, before=()):
        answer.update(body=body, missing=missing, status=status, before=list(before))
        source = datasets.Source(
            "toy.txt", f"http://127.0.0.1:{server.server_port}/toy.gz", member, 3, edges, DIGEST
        )
        monkeypatch.setattr(datasets, "DATASETS", {"toy": source})
        return requests

    yield offer
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    ("body", "member"), [(gzip.compress(EDGES), None), (tarball("a/b"), "a/b")], ids=["gz", "tar"]
)
def test_downloads_once(serve, body, member):
    requests = serve(body, member)
    assert [load_dataset("toy").num_edges for _ in range(2)] == [2, 2]
    assert len(requests) == 1


@pytest.mark.parametrize(
    "fault",
    [
        {"body": gzip.compress(EDGES)[:-12], "missing": 12},
        {"body": gzip.compress(EDGES)[:-12]},
        {"body": tarball("a/b")[:60], "member": "a/b"},
        {"body": tarball("a/b", "../../escaped"), "member": "a/b"},
        {"body": b"", "status": 404},
        {"body": gzip.compress(EDGES.replace(b"2\t3", b"3\t2"))},
    ],
    ids=["cut off", "short gzip", "short tar", "escaping member", "not found", "other edges"],
)
def test_a_bad_download_leaves_nothing_and_says_what_to_put_where(serve, tmp_path, fault):
    serve(**fault)
    with pytest.raises(ValueError, match=r"download http://127.*save it as .*cache.data.toy\.txt"):
        load_dataset("toy")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    serve(gzip.compress(EDGES))
    assert load_dataset("toy").num_edges == 2


def test_a_passing_fault_is_tried_again_after_longer_and_longer_waits(serve, waits):
    requests = serve(gzip.compress(EDGES), before=[503, 429])
    assert (load_dataset("toy").num_edges, len(requests), waits) == (2, 3, [1, 3])


@pytest.mark.parametrize(
    ("fault", "tries", "cause"),
    [({"status": 404}, 1, "status 404"), ({"status": 500}, 4, "status 500"), ({}, 4, "checksum")],
)
def test_the_tries_come_to_an_end(serve, fault, tries, cause):
    requests = serve(gzip.compress(b"1 2\n2 3\n"), **fault)
    with pytest.raises(ValueError, match=cause):
        load_dataset("toy")
    assert len(requests) == tries


def test_the_digests_are_those_of_the_real_files(data):
    for source in datasets.DATASETS.values():
        assert hashlib.sha256((data / source.file).read_bytes()).hexdigest() == source.digest


def test_the_counts_are_checked(serve):
    serve(gzip.compress(EDGES), edges=5)
    with pytest.raises(ValueError, match="has 3 nodes and 2 edges, but toy has 3 and 5"):
        load_dataset("toy")


def test_a_data_folder_is_never_filled_by_downloading(serve, tmp_path):
    requests = serve(gzip.compress(EDGES))
    with pytest.raises(ValueError, match="is not in"):
        load_dataset("toy", tmp_path)
    assert not requests


def test_the_real_files_have_their_known_sizes(data):
    sizes = [load_dataset(name, data).num_edges for name in datasets.DATASETS]
    assert (sizes[0], sizes[1], sizes[2], sizes[-1]) == (5429, 20777, 1376, 17930)
    cora = load_dataset("cora", data)
    cited = (data / "cora.cites").read_text().split()[0]
    assert cora.nodes[cora.heads[0]] == cited


def test_topohub():
    network = load_dataset("topohub/sndlib/germany50")
    assert (len(network.nodes), network.num_edges, network.directed) == (50, 88, False)
    with pytest.raises(ValueError, match="topohub has no"):
        load_dataset("topohub/nowhere")


@pytest.mark.parametrize("group", ["caida", "gabriel", "sndlib"])
def test_every_group_of_topohub_has_names_that_load(group):
    names = datasets.topohub_names(group)
    assert len(set(names)) > 20
    assert load_dataset(names[0]).num_edges > 0
