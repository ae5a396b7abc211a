"""What there is to draw of a case."""

from dataclasses import dataclass

from plankton_hpc.arrays import Array, Group, Groups
from plankton_hpc.figures.style import spread_over
from plankton_hpc.job.members import Case
from plankton_hpc.storage.member import MemberFile


@dataclass(frozen=True)
class View:
    case: Case
    means: Groups
    replicas: int  # in the means
    example: MemberFile  # the first finished replica, for the fields

    @property
    def is_planar(self) -> bool:
        return self.case.model.dimension == 2

    @property
    def times(self) -> Array:
        return self.means["snapshots"]["time"].values

    def shown(self, most: int = 6) -> list[int]:
        """The snapshots that get a panel."""
        return spread_over(len(self.times), most)

    def frame(self, group: str, index: int) -> Group:
        return self.example.read([group], frame=index)[group]


def averaging_note(views: list[View]) -> str:
    fewest, most = min(view.replicas for view in views), max(view.replicas for view in views)
    if most == 1:
        return "one replica"
    return f"mean ± standard error of {most if fewest == most else f'{fewest} to {most}'} replicas"
