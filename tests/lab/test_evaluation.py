from dataclasses import replace

from app.geo import regions_from_spec
from app.lab.city import generated_city
from app.lab.evaluation import TRIALS_PER_CITY, Findings, Trial, findings, run_trials, series
from app.lab.problems import region_spec, regular_profiles


def test_in_a_generated_city_each_algorithm_improves_on_the_last():
    checkins = generated_city(80)
    regions, _ = regions_from_spec(region_spec(checkins))
    trials = list(run_trials("town", regular_profiles(checkins, regions), regions, time_threshold=20, load=0.4, seed=0))
    assert len(trials) == TRIALS_PER_CITY

    plus, tapp, baseline = (series(trials, "town", name) for name in ("tapp-plus", "tapp", "baseline1"))
    assert sum(t.dangerous for t in baseline) > sum(t.dangerous for t in tapp) >= sum(t.dangerous for t in plus) == 0
    assert sum(t.utility for t in baseline) < sum(t.utility for t in tapp) < sum(t.utility for t in plus)


def test_findings_are_worked_out_as_in_the_paper():
    blank = Trial("town", "community", 0.2, "tapp", 100, 500, 0, 0, 0, 0, 0, 0)
    rows = [
        ("baseline1", 0.2, 60, 10),
        ("baseline2", 0.2, 20, 50),
        ("tapp", 0.2, 10, 12),
        ("baseline1", 0.5, 999, 10),
        ("tapp", 0.5, 0, 18),
    ]
    trials = [replace(blank, algorithm=a, privacy_threshold=t, dangerous=d, utility=u) for a, t, d, u in rows]
    trials.append(replace(blank, workload="uniform", shortfall=1))
    assert findings(trials, "town", "tapp") == Findings("town", "tapp", 0.75, 0.5, 0.5, None)
    assert findings([blank], "town", "tapp") == Findings("town", "tapp", None, None, 0.2, None)
