import secrets


def new_id(kind: str) -> str:
    """96 random bits. The prefix helps people, and stops a spreadsheet from reading the id as a number."""
    return f"{kind}_{secrets.token_hex(12)}"
