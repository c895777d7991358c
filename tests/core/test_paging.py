import base64


def test_pages_hold_each_item_once_in_order(admin, campaign):
    names = [campaign.requester(f"Lab {number}").record["name"] for number in range(7)]
    assert [each["name"] for each in admin.every(f"{campaign.path}/requesters", limit=2)] == names
    assert admin.every("/audit", limit=3) == admin.get("/audit")["items"]
    assert admin.get(f"{campaign.path}/requesters", limit=7)["next"] is None


def test_a_made_up_cursor_is_refused(admin, campaign):
    forged = ["[1]", '["x","y"]', '["2030-01-01T00:00:00Z","\\u0000"]', f"[{10**30}]", "null", '"ab"', "[[[[["]
    for cursor in ["é", "!", *(base64.urlsafe_b64encode(text.encode()).decode() for text in forged)]:
        assert "cursor" in admin.refused(422, "GET", "/audit", params={"cursor": cursor})["detail"]
    too_large = base64.urlsafe_b64encode(b"[9999999999999]").decode()
    admin.refused(422, "GET", f"{campaign.path}/rounds", params={"cursor": too_large})
