"""The sheet of margins and of the figures that yards are judged on. It is never read back."""

from collections.abc import Iterator, Sequence

from humpyard.workbook.columns import Name
from humpyard.yard.figures import count_figures
from humpyard.yard.language import Language
from humpyard.yard.plan import Plan

_USE_OF = {
    "machine": Name("Utilisation de la machine", english="Use of machine"),
    "tracks": Name("Utilisation des voies de", english="Use of the tracks of"),
    "agents": Name("Utilisation des agents de", english="Use of the agents of"),
}


def figure_rows(plan: Plan, lang: Language) -> Iterator[Sequence[object]]:
    """What does not apply to the plan is left out."""
    figures = count_figures(plan)
    busiest, dwell, buffer = figures.bottleneck, figures.mean_dwell, figures.buffer
    rows: list[tuple[str, str, object, str]] = [
        ("Correspondances prévues", "Connections booked", figures.connections, "wagons"),
        ("Correspondances assurées", "Connections made", figures.connections_made, "wagons"),
        ("Séjour moyen des wagons", "Mean wagon dwell", dwell and round(dwell / 60, 1), "h"),
        ("Marge visée", "Buffer", buffer or None, "min"),
        ("Marges serrées", "Tight margins", figures.tight_margins if buffer else None, ""),
        ("Départs prêts plus de 24 h avant", "Stale departures", figures.stale_departures, ""),
        (
            "Temps de service sur des tâches",
            "Shift time on tasks",
            _percent(figures.shift_use),
            "%",
        ),
        ("Changements de chantier", "Changes of site", figures.site_changes, ""),
    ]
    for french, english, value, unit in rows:
        if value is not None:
            yield Name(french, english=english).title(lang), None, value, unit
    for usage in figures.usage:
        yield _USE_OF[usage.kind].title(lang), usage.name, _percent(usage.share), "%"
    if busiest:
        title = Name("Ressource la plus utilisée", english="Busiest").title(lang)
        yield title, busiest.name, _percent(busiest.share), "%"
    if figures.binding:
        title = Name("Goulot d'étranglement", english="Bottleneck").title(lang)
        unit = Name("voies", english="tracks").title(lang)
        yield title, figures.binding.name, plan.yard.formation.tracks, unit


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)
