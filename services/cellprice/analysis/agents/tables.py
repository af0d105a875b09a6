"""The tables of a run of agents. An entry or a constraint is named agent/index."""

from cellprice.analysis.tables import recorded

TABLES = {
    "decisions": recorded("decision", "entry"),
    "multipliers": recorded("multiplier", "constraint"),
}
