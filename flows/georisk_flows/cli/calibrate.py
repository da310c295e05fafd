"""`georisk calibrate`: a slope's tanks from observed rain and water levels."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk_flows.cli.output import write_file
from georisk_flows.hosting.terminal import say

if TYPE_CHECKING:
    from georisk.models.slopes.calibration import Calibration


def calibrate(
    rain: Annotated[Path, typer.Argument(help="File or folder of one station's hourly rain.")],
    water: Annotated[
        Path, typer.Argument(help="Table of time, and water_depth_m or water_below_ground_m.")
    ],
    soil_depth_m: Annotated[float, typer.Option(help="Depth of the slip plane at the borehole.")],
    position: Annotated[
        Literal["upper", "middle", "lower"],
        typer.Option(help="Where on the slope the borehole stands."),
    ] = "lower",
    outlets_mm: Annotated[
        tuple[float, float, float] | None,
        typer.Option(min=0, help="The study's slopes.tank_outlets_mm, if it sets them."),
    ] = None,
    evapotranspiration_mm_per_day: Annotated[
        float, typer.Option(min=0, max=20, help="Taken as known; the slope's row needs it too.")
    ] = 0.0,
    out: Annotated[Path | None, typer.Option(help="CSV of observed and fitted levels.")] = None,
) -> None:
    """Fit a slope's tanks to observed rain and water levels, and report the fit."""
    from contextlib import closing

    from georisk.hazard.rain.hourly import read_hourly_rain
    from georisk.models.slopes import calibration
    from georisk.models.slopes.inputs import OUTLETS_MM
    from georisk.tables.files import StudyFiles

    if not 0 < soil_depth_m < float("inf"):
        raise InputError.at(
            Message("depth-invalid", "{soil_depth_m:g} is not a depth", soil_depth_m=soil_depth_m),
            column="--soil-depth-m",
        )
    problems = Problems()
    with closing(StudyFiles(Path.cwd())) as files:
        with problems.collecting():
            rain_mm = read_hourly_rain(files.expand(str(rain)), str(rain), problems)
        with problems.collecting():
            water_m = calibration.read_water_depths(files.file(str(water)), soil_depth_m, problems)
    problems.raise_errors()
    outlets_mm = outlets_mm or OUTLETS_MM
    fit = calibration.calibrate(
        rain_mm,
        water_m,
        soil_depth_m,
        position,
        outlets_mm,
        problems,
        evapotranspiration_mm_per_day,
    )

    _show_fit(fit, position, evapotranspiration_mm_per_day)
    if fit.undetermined:
        problems.warn(
            Message(
                "tanks-undetermined",
                "the readings hardly determine {undetermined}",
                undetermined=", ".join(fit.undetermined),
            )
        )
    if fit.efficiency < calibration.GOOD_EFFICIENCY:
        problems.warn(
            Message(
                "tanks-fit-poorly",
                "the tanks fit poorly, so do not use these values; check the clock, the station, "
                "and whether the levels are measured up from the slip plane or down from the "
                "ground",
            )
        )
    for problem in problems:
        say(Phrase("warning: ") + problem.line, "yellow", errors=True)
    if out:
        write_file(out, fit.series.to_csv(index=False, float_format="%.4f").encode())


def _show_fit(fit: "Calibration", position: str, evapotranspiration_mm_per_day: float) -> None:
    """Print how well the tanks fit, and the cells to paste into the slope's row."""
    highest = fit.series.max()
    cells = dict(fit.parameters)
    if evapotranspiration_mm_per_day:
        cells["evapotranspiration_mm_per_day"] = evapotranspiration_mm_per_day
    say(
        Phrase(
            "Readings fitted            {count:,}\n"
            "Nash-Sutcliffe efficiency  {efficiency:.3f}\n"
            "Root mean square error     {rms_error_m:.3f} m\n"
            "Highest water              {observed_m:.2f} m observed, {fitted_m:.2f} m fitted\n"
            "Wettest 24 hours           {wettest_day_mm:.0f} mm; larger storms are extrapolated\n"
            "\n"
            "Columns for this slope's row:\n"
            "{columns},tank_position\n"
            "{cells},{position}",
            count=len(fit.series),
            efficiency=fit.efficiency,
            rms_error_m=fit.rms_error_m,
            observed_m=highest["observed_m"],
            fitted_m=highest["fitted_m"],
            wettest_day_mm=fit.wettest_day_mm,
            columns=",".join(cells),
            cells=",".join(f"{round(value, 6):.4g}" for value in cells.values()),
            position=position,
        )
    )
