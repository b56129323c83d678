"""The words that tell what a column of a yearly table holds."""

import re


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


ROLE_WORDS = {
    "covariate": _set("covariate"),
    "se": _set("se stderr"),
    "cv": _set("cv"),
    "index": _set("cpue index abundance"),
    "bycatch": _set("bycatch"),
    "anomaly": _set("anomaly anomalies"),
    "catch_t": _set("catch catches landings landed ct"),
}
TOTALS = _set("total all sum")
# These mean the catch beside a sector's name, or where no other column does.
HARVEST = _set(
    "harvest harvests harvested yield yields removals removal take retained landing kept"
)
KEPT = _set("landings landed landing retained kept")
DISCARDS = _set("discards discard discarded discarding")
# Beside landings, these may be deaths that they leave out.
UNLANDED = DISCARDS | _set("slipped slipping dumped bms unallocated misreported descartes rejets")
SECTORS = DISCARDS | _set(
    "commercial recreational charter indigenous foreign illegal iuu unreported artisanal "
    "subsistence traditional customary aboriginal industrial fto recreation"
)
# Alone, these may as well head an effort or a catch rate.
GEARS = _set(
    "trawl trawls trawler trawlers line lines longline handline dropline troll net nets netting "
    "gillnet seine purse pot pots trap traps dredge dive spear hook rec comm sport domestic other "
    "research angling anglers"
)
COUNTED_GEARS = _set("trawls trawlers lines nets pots traps anglers")
PARTS = (
    SECTORS
    | GEARS
    | _set(
        "north south east west central northern southern eastern western inshore offshore coastal "
        "male males female females summer winter spring autumn zone area region fleet qld nsw vic "
        "tas sa wa nt gulf coast"
    )
)
BESIDE_A_SECTOR = _set("dead est estimate estimated fishery fishing sector fleet and boat")
# Two catches that differ only in these are two versions of one.
VERSIONS = _set(
    "official estimated estimate estimates est reported revised adjusted corrected uncorrected "
    "original old new raw reconstructed preliminary final updated previous current version v "
    "logbook logbooks cdr fao ices wg observed predicted fitted modelled model scenario base alt "
    "alternative nominal raised gutted whole processed filleted live smoothed used standardised "
    "standardized unstandardised unstandardized"
)
BOUNDS = _set("log ln sd var variance lower upper lcl ucl ci lci uci lwr upr")
# Words that make a column something other than a plain catch or index, whatever else it says.
DOUBTFUL = BOUNDS | _set(
    "000 000s 1000s 000t thousand thousands million tons value cumulative low high min max "
    "percent limit"
)
EFFORT = _set("effort days hours hooks trips sets shots lifts potlifts nights boatdays")
NOT_WEIGHT = EFFORT | _set(
    "g grams cwt mlb klb boxes 1000 hundreds millions n no nos number numbers count individuals "
    "pieces pcs fish per quota allowable tac tacc acl abc ofl target advice advised recommended "
    "share proportion fraction ratio pct mean average avg median price revenue gvp boats vessels "
    "licences licenses fishers records length ktonnes ktons mkg hundredweight bushels quintals "
    "dozens head tails baskets cases oz ounces forecast projected change"
)
NOT_ABUNDANCE = _set("error err std stddev price soi enso rainfall temperature")
# An "index" named for one of these does not follow the stock that is fished.
RECRUITS = _set(
    "recruit recruits recruitment prerecruit prerecruits yoy juvenile juveniles larval larvae "
    "settlement puerulus"
)
YOUNG = re.compile(r"(?i)(\b|_)(age[ _-]?[01](?![+\w-]| ?(to|plus|and))|age_?0_|young.of|0.group)")
OTHER_INDICES = _set(
    "effort month quarter environmental climate oscillation nao pdo sst flow discharge upwelling "
    "condition gonad gonadosomatic diversity exploitation"
)
# Nor is a catch rate that is named for one of these an observation.
NOT_OBSERVED = _set("predicted fitted fit expected residual residuals samples records power")
SPECIES = _set("species spp sp stock taxon taxa caab asfis scientific common fish")
SPECIES |= _set("especie especies espécie espèce espèces espece fischart")
# Under any heading, names with these words are those of species.
ANIMALS = _set(
    "abalone albacore anchovy barramundi bass billfish bream capelin carp catfish cod "
    "crab croaker dory drum eel emperor flathead flounder garfish grouper haddock hake halibut "
    "herring hoki jewfish kingfish kingklip ling lobster mackerel marlin menhaden monkfish "
    "morwong mullet mulloway octopus perch pilchard plaice pollock prawn rockfish roughy sablefish "
    "saithe salmon sardine scallop shark shrimp skate skipjack snapper sole sprat squid swordfish "
    "tailor threadfin toothfish trevally trout tuna turbot whiting wrasse yellowfin"
)
WITHIN_A_YEAR = _set("month quarter")
BESIDE_SPECIES = _set("name names code id group fao alpha 3 standard target caught")
FLEETS = _set("fleet gear method survey series sector region area zone fishery name")
NAMED_AFTER_FISH = (FLEETS - {"name"}) | _set(
    "vessel boat bait site port target source note notes comment comments"
)
LABELS = SPECIES | FLEETS | _set("code country state port subarea division sex id row")
# In a table of indices, a heading of nothing but these is no index.
NOT_INDICES = (
    EFFORT
    | OTHER_INDICES
    | NOT_ABUNDANCE
    | LABELS
    | _set(
        "season seas week day date time timing n no number of fished fishing sample samples size "
        "records boats vessels stations tows hauls depth lat latitude lon longitude temp rain "
        "unit units type flag use weight notes note comment comments source"
    )
)
