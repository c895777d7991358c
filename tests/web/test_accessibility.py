"""axe's checks for WCAG 2.2 AA, on every page of every role."""

import re

from axe_playwright_python.base import AXE_SCRIPT

from tests.people import REGIONS, point_in
from tests.web.browsing import PHONE, follow, press, sees, upload

WCAG = {"type": "tag", "values": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}
# Nothing but colours changes in the dark.
COLOURS = {"type": "rule", "values": ["color-contrast", "link-in-text-block"]}
FIELDS = [{"name": kind, "type": kind, "required": False} for kind in ("number", "boolean", "text", "photo")]
FIELDS.append({"name": "sound", "type": "sound", "seconds": 5, "required": False})

# Playwright is slow to copy axe's whole report out of the page.
VIOLATIONS = "async (runOnly) => (await axe.run({ runOnly, resultTypes: ['violations'] })).violations"


def faults_in(page):
    found = []
    page.evaluate(AXE_SCRIPT)
    for scheme, rules in (("dark", COLOURS), ("light", WCAG)):
        page.emulate_media(color_scheme=scheme)
        found += [
            f"{page.url} ({scheme}): {violation['id']}: {node['html'][:120]}"
            for violation in page.evaluate(VIOLATIONS, rules)
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]
    return found


def faults_from(page, section):
    """On one page of each kind that links lead to."""
    found, seen, waiting = [], set(), [section]
    while waiting:
        path = waiting.pop()
        if (kind := re.sub(r"/[a-z]+_\w{10,}", "/id", path)) not in seen:
            seen.add(kind)
            page.goto(path)
            page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
            found += faults_in(page)
            waiting += re.findall(rf'href="({section}[\w/-]*)"(?! download)', page.content())
    assert len(seen) > 3
    return found


def test_axe_finds_nothing_serious(site, browsers):
    campaign = site.admin.campaign(algorithm="tapp", idle_days=3, summary_crowd=3)
    person, requester = campaign.join(privacy=10, payout_reference="A1"), campaign.requester()
    requester.submit(spots=[point_in(region) for region in REGIONS[:3]], fields=FIELDS, repeat=True)
    campaign.publish()
    person.do(number=1)
    campaign.close()
    campaign.publish()
    requester.submit({"r0": 1})
    campaign.run()

    phone = browsers.open(f"/join/{campaign.code}", PHONE)
    for summary in phone.locator("summary").all():
        summary.click()
    upload(phone, "Location file", "places.csv", "lat,lon\n{lat},{lon}\n".format(**point_in("r0")))
    sees(phone, "Summary work at most")
    found = faults_in(phone)
    for path in ("/", "/me", "/admin", "/requester"):
        phone.goto(path)
        found += faults_in(phone)
    phone.goto("/")
    phone.goto(f"/me#token={person.token}")
    sees(phone, "Your stops")
    found += faults_in(phone)
    press(phone, "Record reading 1")
    found += faults_in(phone)
    press(phone, "Cancel")
    for view in ("Pay", "Settings"):
        follow(phone, view)
        found += faults_in(phone)

    for section, user in (("/admin", site.admin), ("/requester", requester)):
        page = browsers.open(f"{section}#token={user.token}")
        sees(page, "Sign out")
        found += faults_from(page, section)
    assert not found, "\n".join(found)
