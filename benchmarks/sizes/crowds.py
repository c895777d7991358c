"""Campaigns in a generated city."""

from dataclasses import dataclass
from typing import Self

from app.allocation import mean_profile
from app.geo import apportion, regions_from_spec
from app.lab.city import generated_city
from app.lab.pilot import Pilot
from app.lab.problems import region_spec, regular_profiles
from benchmarks.service import seeding
from benchmarks.sizes.stack import Service


@dataclass(frozen=True)
class City:
    pilot: Pilot
    tokens: dict[str, str]
    visits: dict[str, float]

    @classmethod
    def of(cls, stack: Service, people: int, grid: tuple[int, int] = (4, 4), **settings: object) -> Self:
        checkins = generated_city(2000)
        spec = region_spec(checkins, grid=grid)
        profiles = list(regular_profiles(checkins, regions_from_spec(spec)[0]).values())
        pilot = Pilot.create(stack.admin, checkins.name, spec, lambda *_: None, **settings)
        tokens = seeding.participants(stack.database, pilot.campaign["id"], [*profiles], people)
        return cls(pilot, tokens, mean_profile(profiles))

    def order(self, units: int, **task: object) -> str:
        """A new requester's task, shaped like the people's visits. Returns its id."""
        request = {"title": "Benchmark", "workload": apportion(units, self.visits), **task}
        return str(self.pilot.add_requester("Benchmark").post("/tasks", request)["id"])
