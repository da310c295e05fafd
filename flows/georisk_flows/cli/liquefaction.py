"""`georisk liquefaction`: one site's F_L by depth, and its risk under every code."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from georisk.core.language import Message, Phrase, language_of
from georisk.core.problems import InputError
from georisk_flows.cli.arguments import ResultsAddress
from georisk_flows.cli.output import write_file
from georisk_flows.cli.reading import open_run
from georisk_flows.hosting.terminal import percent, say, show_table, yen

if TYPE_CHECKING:
    import pandas as pd

# The header and the number format of each column of the table of slices.
_SLICE_COLUMNS = {
    "top_m": (Phrase("Top (m)"), ".2f"),
    "bottom_m": (Phrase("Bottom (m)"), ".2f"),
    "n_value": ("N", ".1f"),
    "fines_pct": ("Fc (%)", ".0f"),
    "total_stress_kpa": ("σv (kPa)", ".1f"),
    "effective_stress_kpa": ("σ'v (kPa)", ".1f"),
    "resistance": ("R", ".3f"),
    "load": ("L", ".3f"),
    "fl": ("F_L", ".2f"),
    "pl": ("P_L", ".2f"),
    "settlement_cm": ("cm", ".1f"),
}
_LARGEST_SHOWN = 999


def liquefaction(
    out: ResultsAddress,
    asset_id: Annotated[str, typer.Argument(help="A liquefaction site.")],
    pga: Annotated[
        float | None,
        typer.Option(help="Surface PGA in Gal; by default the site's at the PML return period."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="HTML file to write the plots to.")] = None,
) -> None:
    """Show a site's F_L by depth, and compare the design codes on it."""
    from georisk.models.liquefaction import KIND, views
    from georisk.report.figures import charts_page
    from georisk.results.reader import asset_results, with_assets

    if pga is not None and not 5 <= pga <= 5000:
        message = Message(
            "pga-invalid",
            "{pga:g} is not a PGA in Gal (expected 5 to 5,000); 1 g is 980 Gal",
            pga=pga,
        )
        raise InputError.at(message, column="--pga")
    by_kind = dict(asset_results(with_assets(open_run(out), [asset_id]), [KIND.name]))
    if not by_kind:
        raise InputError.at(
            Message(
                "not-a-liquefaction-site",
                '"{asset_id}" is not a liquefaction site',
                asset_id=asset_id,
            ),
            out,
        )
    asset = by_kind[KIND.name]
    site = asset.rows.iloc[0]
    pga_gal = pga or views.design_pga_gal(asset)
    slices = views.depth_table(views.under_every_code(asset), asset.job, pga_gal)

    say(
        Phrase(
            "{asset_id}: log {borehole_id}, water table {water_table_m:g} m",
            asset_id=asset_id,
            borehole_id=site["borehole_id"],
            water_table_m=site["water_table_m"],
        ),
        "bold",
    )
    say(
        Phrase(
            "\nAssessed slices under {code} at {pga_gal:.0f} Gal, from the logged values",
            code=site["code"],
            pga_gal=pga_gal,
        )
    )
    _show_slices(slices[slices["code"] == site["code"]])
    pl_by_code = slices.groupby("code")["pl"].sum()
    show_table(
        [
            Phrase("Code"),
            Phrase("P_L at {pga_gal:.0f} Gal", pga_gal=pga_gal),
            Phrase("Annual loss (yen)"),
            Phrase("Std. error"),
            Phrase("Fails in a year"),
        ],
        (
            [
                row.code,
                f"{pl_by_code.get(row.code, 0):.1f}",
                yen(row.annual_loss_yen),
                yen(row.annual_loss_se_yen),
                percent(row.annual_failure_probability),
            ]
            for row in views.code_table(asset).itertuples()
        ),
        left=[0],
    )
    if plot:
        language = asset.settings["report"]["language"] or language_of()
        page = charts_page(asset_id, views.charts(asset, pga_gal), language)
        write_file(plot, page.encode())
        say(Phrase("Plots: {plot}", plot=plot))


def _show_slices(slices: "pd.DataFrame") -> None:
    """Print the slices of one design code, and their totals of P_L and settlement."""
    headers = [header for header, _ in _SLICE_COLUMNS.values()]
    show_table(headers, (_slice_cells(row) for _, row in slices.iterrows()))
    settlement = Phrase(
        "; settlement {settlement_cm:.1f} cm", settlement_cm=slices["settlement_cm"].sum()
    )
    say(f"P_L = {slices['pl'].sum():.1f}" + settlement + "\n", "bold")


def _slice_cells(row: "pd.Series") -> list[str]:
    return [
        _format_cell(row[name], number_format)
        for name, (_, number_format) in _SLICE_COLUMNS.items()
    ]


def _format_cell(value: float, number_format: str) -> str:
    if math.isnan(value):
        return ""
    return format(value, number_format) if value <= _LARGEST_SHOWN else f">{_LARGEST_SHOWN}"
