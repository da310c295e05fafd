"""The columns of risk, which the ranking repeats."""

from georisk.core.schema import NUMBER, TEXT, TableSchema

RISK = TableSchema(
    "risk",
    "Risk of each asset as it stands and with each option",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "annual_loss_yen": (NUMBER, "expected loss a year"),
        "annual_loss_se_yen": (NUMBER, "its standard error from sampling alone"),
        "annual_operator_loss_yen": (NUMBER, "the part that falls on the operator"),
        "annual_user_loss_yen": (NUMBER, "the part that falls on users, such as detours"),
        "annual_failure_probability": (NUMBER, "of failure, as its kind defines it, in a year"),
        "horizon_failure_probability": (NUMBER, "the same within `horizon_years`"),
        "measure": (TEXT, "of the asset's model"),
        "pml_level": (NUMBER, "the level at the site with the return period `pml_return_period`"),
        "nel_ratio": (NUMBER, "mean loss at that level, over `reference_yen`"),
        "pml_ratio": (NUMBER, "90 % loss at that level by the kind's method, over `reference_yen`"),
        "pml_discrete_ratio": (NUMBER, "the same from the outcomes or samples as they are"),
        "pml_yen": (NUMBER, "`pml_ratio` in yen"),
        "reference_yen": (NUMBER, "`value_yen`, or for a slope its worst possible outcome"),
    },
)
