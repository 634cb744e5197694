"""A paper's printed claims, their verdicts, and the causes of those that differ."""

from epibook.claims.causes import WEIGHTS, Cause, tally_causes
from epibook.claims.verdicts import (
    CAUSES_KEY,
    COLUMNS,
    DIFFERS,
    METADATA_KEY,
    UNCHECKED,
    Claim,
    Claims,
    identical,
    tally_claims,
)
