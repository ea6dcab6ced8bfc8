"""The paper's Figure 2 on The New York Times' county data. Expected values are from a naive loop."""

import json

import pytest

# By county: the baseline's ends; its mean, variance, threshold and the final statistic; the alarms.
BY_ROWS = {
    "29189": (
        "2020-07-05",
        "2020-08-04",
        (0.0002191084431052141, 1.1459061788876138e-08, 0.00010471473466399425, 0.009308140134444687),
        [("2020-11-06", "2020-11-05", None)],
    ),
    "26163": (
        "2020-07-08",
        "2020-08-07",
        (8.363201228622244e-05, 6.119505088558578e-10, 1.4650808847227793e-05, 0.013894411443524475),
        [("2020-10-28", "2020-10-28", None)],
    ),
    "39061": (
        "2020-07-17",
        "2020-08-16",
        (0.00011010853286673939, 8.292320037593949e-10, 1.5079013412282551e-05, 0.025905445379281772),
        [("2020-10-16", "2020-10-16", "2020-10-19"), ("2020-10-22", "2020-10-21", None)],
    ),
}
BY_DATES = {
    "29189": (
        "2020-05-20",
        "2020-06-19",
        (4.525147963632043e-05, 4.872867251507535e-10, 2.156103697292508e-05, 0.04502124002140797),
        [("2020-07-08", "2020-07-08", None)],
    ),
    "26163": (
        "2020-05-20",
        "2020-06-19",
        (5.136797932353085e-05, 9.394778265108922e-10, 3.661945703394536e-05, 0.01861390585721528),
        [
            ("2020-07-30", "2020-07-29", "2020-08-03"),
            ("2020-09-11", "2020-09-09", "2020-09-14"),
            ("2020-10-16", "2020-10-15", "2020-10-18"),
            ("2020-10-21", "2020-10-20", None),
        ],
    ),
    "39061": (
        "2020-05-20",
        "2020-06-19",
        (5.588951811620782e-05, 5.112313809371208e-10, 1.8314918377375498e-05, 0.03528343687100041),
        [("2020-06-20", "2020-06-20", "2020-09-22"), ("2020-10-08", "2020-10-07", None)],
    ),
}
FLAGS = [
    "--time",
    "date",
    "--value",
    "cases",
    "--by",
    "fips",
    "--cumulative",
    "--per",
    "population",
    "--smooth",
    "3",
    "--factor",
    "3.3",
    "--alpha",
    "0.01",
    "--threshold",
    "small-gap",
    "--after-alarm",
    "continue",
    "--format",
    "json",
]


def scan(meanwatch, file, population, *window):
    done = meanwatch("scan", file, "--join", population, *FLAGS, *window)
    assert done.returncode == 0, done.stderr
    return {one["key"]["fips"]: one for one in json.loads(done.stdout)["series"]}


def assert_matches(found, expected):
    for fips, (first, last, numbers, alarms) in expected.items():
        baseline, (test,) = found[fips]["baseline"], found[fips]["tests"]
        assert (baseline["from"], baseline["to"]) == (first, last)
        measured = baseline["mean"], baseline["variance"], test["threshold"], test["statistic"]
        assert measured == pytest.approx(numbers, rel=1e-9, abs=0)
        assert [(a["time"], a["onset"], a["cleared"]) for a in found[fips]["alarms"]] == alarms


@pytest.mark.parametrize(
    ("window", "expected"),
    [(("--baseline-rows", "121..151"), BY_ROWS), (("--baseline", "2020-05-20..2020-06-19"), BY_DATES)],
)
def test_three_counties_give_the_papers_figure(meanwatch, real_data, window, expected):
    covid = real_data / "covid"
    assert_matches(scan(meanwatch, covid / "three-counties.csv", covid / "population.csv", *window), expected)


def test_all_counties_keep_their_zeros_and_join_to_a_table_without_them(meanwatch, real_data, tmp_path):
    lines = (real_data / "covid" / "population.csv").read_text().splitlines()
    (tmp_path / "population.csv").write_text("\n".join(line.lstrip("0") for line in lines))
    found = scan(
        meanwatch,
        real_data / "covid" / "counties.csv.gz",
        tmp_path / "population.csv",
        "--baseline-rows",
        "121..151",
    )
    assert len(found) == 3218
    assert_matches(found, BY_ROWS)
    assert found["01001"]["status"] != "skipped"
    without = set(found) - {line.split(",")[0] for line in lines}
    assert without
    assert all("population" in found[fips]["reason"] for fips in without)
    assert all(bool(one["reason"]) == (one["status"] == "skipped") for one in found.values())
    assert any("needs 10, has" in (one["reason"] or "") for one in found.values())
