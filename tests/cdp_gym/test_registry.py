import pytest

from cdp_gym import (
    builtin_graph,
    make_policy,
)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("gredy", {}, "unknown policy.*adasub.*greedy"), ("no_module:x", {}, "cannot load"),
     ("greedy", {"depth": 1}, "depth"), ("builtins:id", {}, "not a policy")],
)  # fmt: skip
def test_make_policy_explains_what_it_cannot_make(name, options, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, builtin_graph(), **options)
