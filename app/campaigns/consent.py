"""What a campaign asks its participants to agree to. Every version is kept, since each is what someone accepted."""

from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign, ConsentVersion
from app.campaigns.schemas import Consent
from app.core.limits import check_room

MOST_VERSIONS = 200


def needs_new_version(campaign: Campaign, new: Consent | None) -> bool:
    """Adding a language doesn't: it changes no word that anyone has accepted."""
    if new is None or campaign.consent is None:
        return new is not None
    old = Consent.model_validate(campaign.consent)
    return (old.text, old.contact) != (
        new.text,
        new.contact,
    ) or not old.translations.items() <= new.translations.items()


def replace(db: Session, campaign: Campaign, new: Consent | None) -> dict[str, Any]:
    """Returns what changed, for the audit log."""
    if (words := new.model_dump() if new else None) == campaign.consent:
        return {}
    if new is None:
        campaign.consent_version = None
    elif needs_new_version(campaign, new):
        versions = select(ConsentVersion.version).filter_by(campaign_id=campaign.id)
        check_room(db, versions, MOST_VERSIONS, "A campaign has at most {most} versions of its consent text.")
        last = db.scalar(select(func.max(ConsentVersion.version)).filter_by(campaign_id=campaign.id)) or 0
        campaign.consent_version = last + 1
        db.add(ConsentVersion(campaign_id=campaign.id, version=last + 1, **new.model_dump()))
    else:
        added = sorted(new.translations.keys() - (campaign.consent or {})["translations"].keys())
        db.get_one(ConsentVersion, (campaign.id, campaign.consent_version)).translations = new.translations
        campaign.consent = words
        return {"consent_languages_added": ", ".join(added)}
    campaign.consent = words
    return {"consent_version": campaign.consent_version}
