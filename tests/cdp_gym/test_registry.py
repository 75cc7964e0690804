import pytest

from cdp_gym import (
    builtin_graph,
    make_policy,
)
from cdp_gym.support.bracket_options import split_list, split_options


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("gredy", {}, "unknown policy.*adasub.*greedy"), ("no_module:x", {}, "cannot load"),
     ("greedy", {"depth": 1}, "depth"), ("builtins:id", {}, "not a policy")],
)  # fmt: skip
def test_make_policy_explains_what_it_cannot_make(name, options, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, builtin_graph(), **options)


def test_options_in_brackets_reach_the_factory():
    policy = make_policy("rollout[base=rollout[base=intsort, width=2], width=3]", builtin_graph())
    assert (policy.width, policy.base.width, policy.base.base.name) == (3, 2, "intsort")


def test_the_values_in_brackets():
    text = """a[1].zip[n=3,x=-1e-2,on=true,off=False,gap=None,word=none,odd="3,]",path=a/b=c]"""
    values = {"n": 3, "x": -0.01, "on": True, "off": False, "gap": None, "word": "none"}
    assert split_options(text) == ("a[1].zip", values | {"odd": "3,]", "path": "a/b=c"})
    assert split_list(f" gnn,{text},, b[c=d[e=1,f=2]]") == ["gnn", text, "b[c=d[e=1,f=2]]"]
    assert split_list("odd[.zip,gnn") == ["odd[.zip", "gnn"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("rollout[width=3", "never closed"), ("rollout]", "do not match"),
     ("rollout[3]", "key=value"), ("rollout[width=]", "key=value"),
     ("rollout[width=2,width=3]", "twice"), ("rollout[seed=1]", "already gives seed"),
     ("rollout[wide=3]", "wide"), ("rollout[width=three]", "whole number")],
)  # fmt: skip
def test_bad_brackets_are_explained(name, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, builtin_graph(), seed=0)
