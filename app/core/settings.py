"""What an operator can set, each as an environment variable named CROWDVEIL_<FIELD>."""

import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

from pydantic import Field, IPvAnyNetwork, PositiveFloat, PositiveInt, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def hosts_in(url: str) -> list[SplitResult]:
    """A Postgres URL may name several, separated by commas."""
    authority = re.split("[/?#]", url.partition("//")[2])[0]
    return [urlsplit(f"//{host}") for host in authority.rpartition("@")[2].split(",")]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CROWDVEIL_", env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Path = Field(default_factory=lambda: Path.home() / ".local/share/crowdveil")
    database_url: str | None = Field(None, pattern=r"^(postgres(ql)?(\+psycopg)?|sqlite)://", repr=False)
    redis_url: str | None = Field(None, pattern=r"^rediss?://", repr=False)
    pool_size: int = Field(8, ge=2)

    s3_url: str | None = Field(None, pattern=r"^s3://[^/\s]+(/\S*)?$")
    s3_endpoint: str | None = Field(None, pattern=r"^https?://\S+$")
    s3_region: str = "us-east-1"
    s3_access_key: str | None = Field(None, repr=False, validate_default=True)
    s3_secret_key: str | None = Field(None, repr=False, validate_default=True)
    unattached_photo_hours: float = Field(24, gt=0, le=8760)

    max_body_bytes: PositiveInt = 32_000_000
    requests_per_minute: PositiveInt = 6000
    failures_per_minute: PositiveInt = 60
    cors_origins: Annotated[list[str], NoDecode] = []
    trusted_proxies: str = "127.0.0.1"
    metrics_token: str | None = Field(None, min_length=16, repr=False)

    public_url: str | None = Field(None, pattern=r"^https?://[^/\s]+/?$")
    street_map: Path | None = None
    tile_url: str | None = Field(None, pattern=r"^https?://[^\s;,']+$")
    tile_attribution: str = ""

    ios_apps: Annotated[list[str], NoDecode] = []
    android_apps: Annotated[list[str], NoDecode] = []

    # Plain HTTP is only for a provider on this machine.
    oidc_issuer: str | None = Field(None, pattern=r"^(https://[^\s?#]+|http://(localhost|127\.0\.0\.1)(:\d+)?(/\S*)?)$")
    oidc_client_id: str | None = Field(None, validate_default=True)
    oidc_client_secret: str | None = Field(None, repr=False)
    oidc_name: str = "a work account"

    allowed_networks: Annotated[list[IPvAnyNetwork], NoDecode] = []
    outbound_seconds: PositiveFloat = 15

    batch_rows: int = Field(10_000, ge=1, le=30_000)
    job_lease_seconds: PositiveFloat = 20
    job_attempts: PositiveInt = 5
    sweep_seconds: PositiveFloat = 2
    solve_seconds: PositiveFloat = 600
    snapshot_days: float = Field(30, ge=0, le=36_500)

    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("oidc_client_id")
    @classmethod
    def _set_with_the_issuer(cls, client_id: str | None, others: ValidationInfo) -> str | None:
        if "oidc_issuer" in others.data and bool(client_id) != bool(others.data["oidc_issuer"]):
            raise ValueError("set both this and CROWDVEIL_OIDC_ISSUER, or neither")
        return client_id

    @field_validator("database_url", "redis_url")
    @classmethod
    def _well_formed(cls, url: str | None) -> str | None:
        try:
            for host in hosts_in(url or ""):
                _ = host.port
        except ValueError:  # its message would quote a part of the password
            raise ValueError("the port is not a number, or the password needs percent-encoding") from None
        return url

    @field_validator("street_map")
    @classmethod
    def _holds_vector_tiles(cls, path: Path | None) -> Path | None:
        if path is None:
            return None
        try:
            with path.open("rb") as file:
                header = file.read(127)
        except OSError as error:
            raise ValueError(f"the file can't be read: {error.strerror}") from None
        if not header.startswith(b"PMTiles\x03") or header[99:100] != b"\x01":
            raise ValueError("this is not a PMTiles file (version 3) of vector tiles")
        return path

    @field_validator("redis_url")
    @classmethod
    def _checks_certificates(cls, url: str | None) -> str | None:
        """Spelled out, because Celery would check nothing by default, and knows spellings that redis-py does not."""
        if url is None or not url.startswith("rediss:"):
            return url
        address, _, query = url.partition("?")
        options = dict(parse_qsl(query))
        checking = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
        if checking not in ("required", "optional", "none"):
            raise ValueError("ssl_cert_reqs must be required or none")
        return f"{address}?{urlencode(options | {'ssl_cert_reqs': checking})}"

    @field_validator("s3_access_key", "s3_secret_key")
    @classmethod
    def _given_for_s3(cls, key: str | None, info: ValidationInfo) -> str | None:
        """Without them, the S3 client would ask the machine's metadata service for some."""
        if info.data.get("s3_url") and not key:
            raise ValueError("CROWDVEIL_S3_URL needs it")
        return key

    @field_validator("ios_apps")
    @classmethod
    def _have_a_team(cls, apps: list[str]) -> list[str]:
        if not all(re.fullmatch(r"[A-Z0-9]{10}\.[\w.-]+", app) for app in apps):
            raise ValueError("each must be a team id and a bundle id, such as ABCDE12345.org.example.noise")
        return apps

    @field_validator("android_apps")
    @classmethod
    def _have_a_fingerprint(cls, apps: list[str]) -> list[str]:
        if not all(re.fullmatch(r"\w+(\.\w+)+=[0-9A-F]{2}(:[0-9A-F]{2}){31}", app, re.IGNORECASE) for app in apps):
            raise ValueError("each must be a package and a SHA-256 fingerprint, such as org.example.noise=14:6D:...:E5")
        return apps

    @field_validator("cors_origins", "allowed_networks", "ios_apps", "android_apps", mode="before")
    @classmethod
    def _comma_separated(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value
