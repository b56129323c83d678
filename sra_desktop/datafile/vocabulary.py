"""The words of headings, and the sets of them that tell what a column holds."""

import re
from collections.abc import Iterable


def words(heading: str) -> list[str]:
    """A heading's words in small letters, without any raised footnote mark."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z\d])|(?<=K[Mm])(?=2)", " ", heading)
    return re.findall(r"[^\W_¹²⁴⁵⁶⁷⁸⁹ᵃᵇᶜ]+", spaced.lower())


def has_word(text: str, wanted: Iterable[str]) -> bool:
    return not set(words(text)).isdisjoint(wanted)


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


ROLE_WORDS = {
    "covariate": word_set("covariate"),
    "se": word_set("se stderr"),
    "cv": word_set("cv"),
    "index": word_set("cpue index abundance"),
    "bycatch": word_set("bycatch"),
    "anomaly": word_set("anomaly anomalies"),
    "catch_t": word_set("catch catches landings landed ct"),
}
TOTALS = word_set("total all sum")
# These mean the catch beside a sector's name, or where no other column does.
HARVEST = word_set("harvest harvests harvested yield yields removals removal take")
HARVEST |= word_set("retained landing kept")
KEPT = word_set("landings landed landing retained kept")
DISCARDS = word_set("discards discard discarded discarding")
# Beside landings, these may be deaths that they leave out.
UNLANDED = DISCARDS | word_set("slipped slipping dumped bms unallocated misreported")
UNLANDED |= word_set("descartes rejets")
SECTORS = DISCARDS | word_set(
    "commercial recreational charter indigenous foreign illegal iuu unreported artisanal "
    "subsistence traditional customary aboriginal industrial fto recreation"
)
# Alone, these may as well head an effort or a catch rate.
GEARS = word_set(
    "trawl trawls trawler trawlers line lines longline handline dropline troll net nets netting "
    "gillnet seine purse pot pots trap traps dredge dive spear hook rec comm sport domestic other "
    "research angling anglers"
)
COUNTED_GEARS = word_set("trawls trawlers lines nets pots traps anglers")
PARTS = (SECTORS | GEARS) | word_set(
    "north south east west central northern southern eastern western inshore offshore coastal "
    "male males female females summer winter spring autumn zone area region fleet qld nsw vic "
    "tas sa wa nt gulf coast"
)
BESIDE_A_SECTOR = word_set("dead est estimate estimated fishery fishing sector fleet and boat")
# Two catches that differ only in these are two versions of one.
VERSIONS = word_set(
    "official estimated estimate estimates est reported revised adjusted corrected uncorrected "
    "original old new raw reconstructed preliminary final updated previous current version v "
    "logbook logbooks cdr fao ices wg observed predicted fitted modelled model scenario base alt "
    "alternative nominal raised gutted whole processed filleted live smoothed used standardised "
    "standardized unstandardised unstandardized"
)
BOUNDS = word_set("log ln sd var variance lower upper lcl ucl ci lci uci lwr upr")
# Words that make a column something other than a plain catch or index, whatever else it says.
DOUBTFUL = BOUNDS | word_set("value cumulative low high min max percent limit")
DOUBTFUL |= word_set("000 000s 1000s 000t thousand thousands million tons")
EFFORT = word_set("effort days hours hooks trips sets shots lifts potlifts nights boatdays")
NOT_WEIGHT = EFFORT | word_set(
    "g grams cwt mlb klb boxes 1000 hundreds millions n no nos number numbers count individuals "
    "pieces pcs fish per quota allowable tac tacc acl abc ofl target advice advised recommended "
    "share proportion fraction ratio pct mean average avg median price revenue gvp boats vessels "
    "licences licenses fishers records length ktonnes ktons mkg hundredweight bushels quintals "
    "dozens head tails baskets cases oz ounces forecast projected change"
)
NOT_ABUNDANCE = word_set("error err std stddev price soi enso rainfall temperature")
# An "index" named for one of these does not follow the stock that is fished.
RECRUITS = word_set("recruit recruits recruitment prerecruit prerecruits")
RECRUITS |= word_set("yoy juvenile juveniles larval larvae settlement puerulus")
YOUNG = re.compile(r"(?i)(\b|_)(age[ _-]?[01](?![+\w-]| ?(to|plus|and))|age_?0_|young.of|0.group)")
OTHER_INDICES = word_set(
    "effort month quarter environmental climate oscillation nao pdo sst flow discharge upwelling "
    "condition gonad gonadosomatic diversity exploitation"
)
# Nor is a catch rate that is named for one of these an observation.
NOT_OBSERVED = word_set("predicted fitted fit expected residual residuals samples records power")
SPECIES = word_set("species spp sp stock taxon taxa caab asfis scientific common fish")
SPECIES |= word_set("especie especies espécie espèce espèces espece fischart")
# Under any heading, names with these words are those of species.
ANIMALS = word_set(
    "abalone albacore anchovy barramundi bass billfish bream capelin carp catfish cod "
    "crab croaker dory drum eel emperor flathead flounder garfish grouper haddock hake halibut "
    "herring hoki jewfish kingfish kingklip ling lobster mackerel marlin menhaden monkfish "
    "morwong mullet mulloway octopus perch pilchard plaice pollock prawn rockfish roughy sablefish "
    "saithe salmon sardine scallop shark shrimp skate skipjack snapper sole sprat squid swordfish "
    "tailor threadfin toothfish trevally trout tuna turbot whiting wrasse yellowfin"
)
WITHIN_A_YEAR = word_set("month quarter")
BESIDE_SPECIES = word_set("name names code id group fao alpha 3 standard target caught")
FLEETS = word_set("fleet gear method survey series sector region area zone fishery name")
NAMED_AFTER_FISH = (FLEETS - {"name"}) | word_set("vessel boat bait site port target")
NAMED_AFTER_FISH |= word_set("source note notes comment comments")
LABELS = SPECIES | FLEETS | word_set("code country state port subarea division sex id row")
# In a table of indices, a heading of nothing but these is no index.
NOT_INDICES = (EFFORT | OTHER_INDICES | NOT_ABUNDANCE | LABELS) | word_set(
    "season seas week day date time timing n no number of fished fishing sample samples size "
    "records boats vessels stations tows hauls depth lat latitude lon longitude temp rain "
    "unit units type flag use weight notes note comment comments source"
)
DATES = word_set("date datetime timestamp")
PERIODS = DATES | word_set("quarter month week day")
TIMES = PERIODS | word_set("year yr season months time timing")
UNIT = word_set("unit units")
NOTES = word_set("note notes comment comments remark remarks source")
REMARKS = NOTES | {"flag"}
MORTALITY = word_set("f fbar mortality pressure")
CAPACITY = EFFORT | word_set("boats vessels licences licenses fishers tows hauls time")
# Beside an index, these are what it was made from, or belong to another quantity.
BESIDE_AN_INDEX = CAPACITY | word_set("geom geomean geometric nominal raw unstandardised se cv")
# Quantities that are neither a catch nor evidence on the stock.
OTHER_QUANTITIES = (MORTALITY | TIMES | REMARKS | NOT_OBSERVED | OTHER_INDICES) - CAPACITY
OTHER_QUANTITIES |= word_set(
    "tac tacc quota allowable acl abc ofl advice limit revenue gvp cumulative share "
    "percent change id code row unit units mult multiplier depth lat latitude lon longitude "
    "temperature temp rain rainfall soi enso lower upper lcl ucl ci lci uci lwr upr"
)
# Words that say whose a quantity is, or how it was worked out, and leave it what it is.
QUALIFIERS = (PARTS | ANIMALS | LABELS | VERSIONS | TOTALS | HARVEST | BESIDE_A_SECTOR) | word_set(
    "of per the by at age adult annual mean average relative fished rate biomass acoustic "
    "independent"
)
