import gzip
import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cdp_gym import load_dataset
from cdp_gym.data import datasets

EDGES = b"# FromNodeId\tToNodeId\n1\t2\n2\t3\n"


def tarball(*members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name in members:
            member = tarfile.TarInfo(name)
            member.size = len(EDGES)
            tar.addfile(member, io.BytesIO(EDGES))
    return buffer.getvalue()


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Makes `toy` the only data set, served on loopback. Returns the list of requests."""
    answer, requests = {}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(answer["status"])
            self.send_header("Content-Length", str(len(answer["body"]) + answer["missing"]))
            self.end_headers()
            self.wfile.write(answer["body"])

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("CDP_GYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def offer(body, member=None, missing=0, status=200, edges=2):
        answer.update(body=body, missing=missing, status=status)
        source = datasets.Source(
            "toy.txt", f"http://127.0.0.1:{server.server_port}/toy.gz", member, 3, edges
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
    ],
    ids=["cut off", "short gzip", "short tar", "escaping member", "not found"],
)
def test_a_bad_download_leaves_nothing_and_says_what_to_put_where(serve, tmp_path, fault):
    serve(**fault)
    with pytest.raises(ValueError, match=r"download http://127.*save it as .*cache.data.toy\.txt"):
        load_dataset("toy")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    serve(gzip.compress(EDGES))
    assert load_dataset("toy").num_edges == 2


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
