"""What other programs call their null models, and our spelling of each. The manual prints this table."""

from dataclasses import dataclass

from fixedmargins._core._errors import spelt


@dataclass(frozen=True)
class Spelling:
    names: str  # separated by spaces
    null: str
    fixed: str | None = None
    remark: str = ""
    pool: str | None = None

    @property
    def arguments(self) -> str:
        options = {"null": self.null, "fixed": self.fixed, "pool": self.pool}
        return spelt(**{name: value for name, value in options.items() if value})


_OWN_LAW = "which keeps the same, but has a stated law and gives other values"

SPELLINGS = [
    Spelling("sim9 swap tswap quasiswap curveball backtrack", "presences", "both"),
    Spelling("sim2 c0", "presences", "species"),
    Spelling("sim3 r0", "presences", "sites"),
    Spelling("sim1 r00", "presences", "total"),
    Spelling("sim4", "proportional", "species"),
    Spelling("sim5 r1", "proportional", "sites"),
    Spelling("r2", "proportional", "sites", "with each cell weighted by its species' frequency squared"),
    Spelling("sim8", "proportional", "total"),
    Spelling("sim6", "proportional", "total", "with each cell weighted by its site's richness"),
    Spelling("sim7", "proportional", "total", "with each cell weighted by its species' frequency"),
    Spelling("sim10", "proportional", "total", "with each cell weighted by its species' weight times its site's"),
    Spelling("r2dtable patefield r2d", "individuals", "both"),
    Spelling("c0_ind", "individuals", "species"),
    Spelling("r0_ind", "individuals", "sites"),
    Spelling("r00_ind", "individuals", "total"),
    Spelling("swsh_samp_c independentswap trialswap", "values", "both"),
    Spelling("c0_samp frequency", "values", "species"),
    Spelling("r0_samp richness sample.pool", "values", "sites"),
    Spelling("r00_samp", "values", "total"),
    Spelling("swap.web quasiswap_count swap_count", "links", "both", _OWN_LAW),
    Spelling("vaznull", "links", "total"),
    Spelling("stegen", "assembly", "sites"),
    Spelling("taxa.labels", "labels"),
    Spelling("phylogeny.pool", "labels", pool="all"),
]
_BY_NAME = {name: spelling for spelling in SPELLINGS for name in spelling.names.split()}


def refuse_a_peer_s_name(argument: str, value: object) -> None:
    spelling = _BY_NAME.get(value.lower()) if isinstance(value, str) else None
    if spelling:
        remark = f", {spelling.remark}" if spelling.remark else ""
        raise ValueError(
            f"The {argument} {value!r} is another program's name. Here that is {spelling.arguments}{remark}."
        )
