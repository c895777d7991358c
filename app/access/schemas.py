from datetime import datetime

from app.core.wire import In, Name, Out


class AdminIn(In):
    name: Name


class AdminOut(Out):
    id: str
    name: str
    created_at: datetime
    removed_at: datetime | None


class NewAdmin(AdminOut):
    token: str


class TokenOut(Out):
    id: str
    created_at: datetime
    current: bool
