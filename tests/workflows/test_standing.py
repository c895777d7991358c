"""What someone without work is told, after a run was published."""

from tests.people import REGIONS

EVERYWHERE = dict.fromkeys(REGIONS, 1)


def why(person):
    return person.assignment()["reason_code"]


def test_a_task_that_came_after_the_run_is_waiting_for_the_next(campaign):
    people, requester = [campaign.join(time=9) for _ in range(2)], campaign.requester()
    requester.submit(EVERYWHERE)
    campaign.publish()
    assert set(map(why, people)) == {None, "not_chosen"}
    requester.submit(EVERYWHERE)
    assert set(map(why, people)) == {None, "no_run"}


def test_the_limit_on_recruits_is_named_only_if_it_left_work_undone(admin):
    for units, reason in ((1, "not_chosen"), (2, "round_full")):
        campaign = admin.campaign(max_recruits=1)
        people = [campaign.join(time=9) for _ in range(2)]
        campaign.requester().submit(dict.fromkeys(REGIONS, units))
        campaign.publish()
        assert set(map(why, people)) == {None, reason}


def test_a_bundle_that_no_longer_fitted_was_dropped(campaign):
    person = campaign.join()
    campaign.requester().submit(EVERYWHERE)
    run = campaign.run()
    person.patch("/me", time_threshold=8)
    campaign.publish(run)
    assert why(person) == "dropped"
