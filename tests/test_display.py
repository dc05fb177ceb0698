import pytest

from crtplan.display import exact, fixed, percent, probability, probability_span, significant


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (probability(0.7996, 0.8), "79.96%"),
        (probability(0.8004, 0.8), "80.0%"),
        (probability(0.99999), "over 99.9%"),
        (probability(0.0004), "0.040%"),
        (probability_span((0.9996, 1)), "wholly over 99.9%"),
        (probability_span((0, 0.00004)), "wholly under 0.01%"),
        (probability_span((0.998, 1)), "99.8% to over 99.9%"),
        (percent(0.0002), "0.02%"),
        (percent(0.99999, 3), "99.999%"),
        (exact(0.1 + 0.2), "0.3"),
        (exact(-2610), "−2,610"),
        (fixed(0.0004), "0.0004"),
        (significant(2.8321, 3, outward=True), "2.84"),
        (significant(123456, 3), "123,456"),
    ],
)
def test_rounding_never_misleads(shown, expected):
    assert shown == expected
