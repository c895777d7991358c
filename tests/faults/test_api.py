from concurrent.futures import ThreadPoolExecutor

import httpx2

from tests.faults.work import Work
from tests.people import reading


def test_the_api_is_killed_during_uploads(stack):
    work = Work(stack.admin, stack.sql).submit().publish()
    batches = {person: [reading(unit) for unit in person.units()] for person in work.people}
    for person, batch in batches.items():
        person.upload(*batch[:4])

    # An upload counts its readings last, so these have written everything else.
    with ThreadPoolExecutor() as threads, stack.sql.holding("assignments"):
        uploads = [threads.submit(person.upload, *batch[4:]) for person, batch in batches.items()]
        stack.sql.wait_for_queue(4)
        stack.server.kill()
    assert all(isinstance(upload.exception(), httpx2.TransportError) for upload in uploads)

    stack.server.start()
    for person, batch in batches.items():
        assert [result["status"] for result in person.upload(*batch)] == ["duplicate"] * 4 + ["accepted"] * 5
    work.campaign.close()
    work.check_closed_with([9] * 4)
