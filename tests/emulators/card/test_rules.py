from types import SimpleNamespace

import pytest

from mediavol.emulators.card.objects import LifeCycle
from mediavol.emulators.card.rules import allows

STATUS = SimpleNamespace(
    use_password=lambda reference: reference == 1,
    has_rights=lambda needed: needed.flags <= {18},
    is_protected=lambda condition: False,
)
F17, F18 = "AUTCHAT(cvc_FlagList_TI:00004000000000)", "AUTCHAT(cvc_FlagList_TI:00002000000000)"


def reading_allowed(rules, life_cycle=LifeCycle.ACTIVATED, environment=1):
    return allows(rules, life_cycle, environment, bytes.fromhex("00B09000"), STATUS)


def rule(condition="ALW", interface="CB", state="ACTIVATED,1", headers="00||b0||??||??"):
    return f"{interface}{{[{state},{{({{{headers}}},{condition})}}]}}"


@pytest.mark.parametrize(
    "condition", ["ALW", "PWD(01)", F18, f"AND{{PWD(01),{F18}}}", f"OR{{SMMAC(13),NEW(1,2),AND{{ALW,OR{{{F18}}}}}}}"]
)
def test_met(condition):
    assert reading_allowed(rule(condition))


@pytest.mark.parametrize(
    "condition",
    [
        *("NEV", "PWD(02)", F17, f"AND{{PWD(01),{F17}}}", "AND{ALW,SMCMDENC}", "SMMAC(02)"),
        *("", "AND{}", "AND{ALW,}", "AND{ALW}{ALW}", "AND{}{}", "NOT{NEV}", "OR{ALW", "ALWAYS", "PWD(1)", "ALW,ALW"),
        *("AUTCHAT(cvc_FlagList_XY:00000000000000)", "AUTCHAT(cvc_FlagList_TI:)"),
        pytest.param("OR{" * 5000 + "ALW" + "}" * 5000, id="deep"),
    ],
)
def test_what_is_not_met_or_not_understood_is_never_allowed(condition):
    assert not reading_allowed(rule(condition))


def test_a_rule_holds_for_its_interface_state_environment_and_headers():
    assert reading_allowed(f"{rule('NEV', 'CL')},{rule(headers='00||d6||??||??,??||B0||90||00')}")
    assert not reading_allowed(f"{rule('NEV')},{rule(interface='CL')}")
    assert not reading_allowed(rule(headers="00||b0||90||01"))
    assert not reading_allowed(rule(), LifeCycle.DEACTIVATED)
    assert not reading_allowed(rule(), environment=2)
    assert reading_allowed(rule(state="DEACTIVATED,??"), LifeCycle.DEACTIVATED, 2)
    assert not reading_allowed("")
