from datetime import datetime

from sqlalchemy.orm import Mapped

from app.core.columns import Base, CreatedAt, Key


class Admin(Base):
    __tablename__ = "admins"

    id: Mapped[Key]
    name: Mapped[str]
    created_at: Mapped[CreatedAt]
    removed_at: Mapped[datetime | None]
    """The row stays, so that the audit log's ids keep their names."""
