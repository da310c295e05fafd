"""The pier of Takazawa, Yoshikawa and Shizuma's Table 1."""

TABLE_1 = {
    "asset_id": "P",
    "hazard_id": "H",
    "value_yen": 1e8,
    "weight_mn": 8.027,
    "shear_capacity_mn": 7.142,
    "flexural_capacity_mn": 4.858,
    "yield_displacement_mm": 35.1,
    "ultimate_displacement_mm": 250,
}
