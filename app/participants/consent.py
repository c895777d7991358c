"""Who accepted which version of their campaign's consent text, and when."""

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign, ConsentVersion
from app.core.errors import Code, Refusal
from app.core.paging import Page, Paging, paged
from app.languages import t
from app.participants.models import Acceptance, Participant
from app.participants.schemas import ConsentVersionOut, OwnConsent

_OF_VERSION = (Acceptance.campaign_id == ConsentVersion.campaign_id) & (Acceptance.version == ConsentVersion.version)


def accept(db: Session, person: Participant, version: int) -> None:
    """The caller shares the campaign's lock, so the text can't change meanwhile. A repeat keeps the first time."""
    if version != db.get_one(Campaign, person.campaign_id).consent_version:
        message = t("The campaign's consent text has changed. Reload the page, and read it again.")
        raise Refusal(Code.CONSENT_OUTDATED, message, fields={"consent_version": message})
    if db.get(Acceptance, (person.id, version)) is None:
        db.add(Acceptance(participant_id=person.id, campaign_id=person.campaign_id, version=version))


def has_accepted(version: int) -> ColumnElement[bool]:
    """Of `Participant`."""
    return select(Acceptance.version).filter_by(participant_id=Participant.id, version=version).exists()


def in_force(db: Session, campaign: Campaign, person: Participant) -> OwnConsent | None:
    if campaign.consent is None:
        return None
    accepted = db.get(Acceptance, (person.id, campaign.consent_version))
    return OwnConsent(
        **campaign.consent, version=campaign.consent_version, accepted_at=accepted and accepted.accepted_at
    )


def accepted_by(db: Session, participant_id: str) -> list[OwnConsent]:
    query = select(ConsentVersion.__table__, Acceptance.accepted_at).join_from(ConsentVersion, Acceptance, _OF_VERSION)
    rows = db.execute(query.where(Acceptance.participant_id == participant_id).order_by(Acceptance.version))
    return [OwnConsent.model_validate(row) for row in rows]


def list_versions(db: Session, campaign_id: str, paging: Paging) -> Page[ConsentVersionOut]:
    people = select(func.count()).select_from(Acceptance).where(_OF_VERSION).scalar_subquery().label("accepted_by")
    query = select(ConsentVersion.__table__, people).where(ConsentVersion.campaign_id == campaign_id)
    key, large = (ConsentVersion.version,), (ConsentVersion.translations,)
    return paged(db, query, key, paging, ConsentVersionOut.model_validate, descending=True, large=large)
