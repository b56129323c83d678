"""The names of what the river-flow model reports."""

from collections.abc import Iterator, Mapping

# What is compared between rivers: its title, and its unit.
COMPARED = {
    "catch_t": ("Catch", "t"),
    "exploitable_biomass_t": ("Exploitable biomass", "t"),
    "egg_ratio": ("Eggs / unfished", ""),
    "mean_length_cm": ("Mean landed length", "cm"),
    "msy_t": ("MSY", "t"),
}
SCENARIO_COLOURS = ("data", *(f"series_{n}" for n in (1, 3, 6, 4, 2, 5, 8)))
WORST_RIVER = "worst_change_in_catch"
_MEASURES = {
    name: f"{title} ({unit})" if unit else title for name, (title, unit) in COMPARED.items()
}
_FITTED = _MEASURES | {
    "unfished_recruits": "Unfished recruits R0",
    "summer_effect": "Summer effect",
    "spring_effect": "Spring effect",
    "fishing_mortality": "Fishing mortality F",
    "exploitable_biomass_t_now": "Exploitable biomass now (t)",
    "egg_ratio_now": "Eggs now / unfished",
    "fishing_mortality_now": "F now",
    "recruits": "Recruits",
    "cpue": "Catch rate",
    WORST_RIVER: "Worst catch change (%)",
}
_OF_A_SCENARIO = _MEASURES | {"fmsy": "F at MSY"}
_OF_A_SCENARIO |= {
    f"{name}_change": f"{title}, change (%)" for name, (title, _) in COMPARED.items()
}


class _Labels(Mapping[str, str]):
    """Labels by name. Users name the scenarios, so that of `dry_catch_t` is made on demand."""

    def __getitem__(self, name: str) -> str:
        if name in _FITTED:
            return _FITTED[name]
        if name.startswith("catchability_") and name[13:].isdigit():
            return f"Catchability from {name[13:]} (per t)"
        for ending, label in _OF_A_SCENARIO.items():
            if name.endswith(f"_{ending}"):
                return f"{name[: -len(ending) - 1].replace('_', ' ').capitalize()}: {label}"
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_FITTED)

    def __len__(self) -> int:
        return len(_FITTED)


LABELS = _Labels()
