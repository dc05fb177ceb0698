import pytest

from crtplan.spec.nouns import plural


@pytest.mark.parametrize(
    "pair",
    [
        *(
            "clinic/clinics",
            "family/families",
            "day/days",
            "class/classes",
            "church/churches",
            "child/children",
            "person/people",
        ),
        *(
            "woman in labour/women in labour",
            "walk-in clinic/walk-in clinics",
            "out-of-hours clinic/out-of-hours clinics",
            "rural in-patient unit/rural in-patient units",
            "point-of-care site in Wales/point-of-care sites in Wales",
            "head-of-household/heads-of-household",
            "child under-five/children under-five",
            "general practice/general practices",
            "ICU/ICUs",
            "midwife/midwives",
            "human/humans",
        ),
        *(
            "schoolchild/schoolchildren",
            "mother-infant pair/mother-infant pairs",
            "Woman/Women",
            "staff/staff",
            "学校/学校",
        ),
    ],
)
def test_plural(pair):
    one, many = pair.split("/")
    assert plural(one) == many
