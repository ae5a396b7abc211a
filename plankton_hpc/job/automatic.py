"""Working out what a job leaves to us."""

from plankton_hpc.job.schema import Settings


def settled(settings: Settings) -> Settings:
    numerics, output = settings.numerics, settings.output
    if numerics and settings.model.dimension == 3 and "solver" not in numerics.model_fields_set:
        numerics = numerics.model_copy(update={"solver": "local"})
    return settings.model_copy(update={"numerics": numerics, "output": output})
