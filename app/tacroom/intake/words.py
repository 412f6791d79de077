"""Header words that the reader knows, in the languages of the main fisheries bodies."""

import re
import unicodedata


def words(text: str) -> list[str]:
    """Split text into words in lower case, with no accents or punctuation."""
    # In this form each accent is a character of its own.
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    letters = [character for character in decomposed if not unicodedata.combining(character)]
    return re.findall(r"[^\W_]+", "".join(letters))


def header_words(text: str) -> list[str]:
    """Split a header as `words` does, and also where it is run together: Year2, yearSouth."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d_])(?=\d)", " ", text))


def identifier(text: str) -> str:
    """Return text as a formula could name it: "Relevé (Q3)" gives releve_q3."""
    return "_".join(words(text))


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


YEAR = _vocabulary(
    "year years yr yrs yyyy jahr année années an año años ano anos anio anno jaar år aar vuosi "
    "rok yıl aasta gads metai tahun год рік έτος 年 年度 年份 漁期年 연도"
)
# Words that often head a column of years, but can head something else.
YEAR_LIKE = _vocabulary(
    "season date time period y saison temporada campagne datum fecha seisoen fishyear"
)
# The labels of a row of totals or means.
SUMMARY = _vocabulary(
    "total totals sum mean means average avg median min max minimum maximum sd stdev count "
    "geomean overall summe gesamt mittel mittelwert moyenne somme promedio media suma soma "
    "totaal gemiddeld gemiddelde totalt snitt 合計 平均"
)
NOTE = _vocabulary(
    "note notes comment comments remark remarks footnote source sources nota notas remarque "
    "remarques commentaire bemerkung kommentar opmerking fuente quelle fonte observaciones "
    "flag status 備考"
)
# Columns that say which series a row belongs to. The second kind may hold numbers.
NAMING = _vocabulary(
    "series serie name variable index indices survey species stock sex gear type indicator"
)
NUMBERED = _vocabulary(
    "fleet area quarter season month stratum strata age zone division subarea region category"
)
# Of those, the ones that name a series even where no year is given twice, with their like.
SERIES_KEY = _vocabulary(
    "series serie variable index indices indice survey surveys species stock sex gear indicator "
    "fleet fleets flt area stratum strata zone division subarea region fishery metier sector "
    "category dataset country flota flotte flottille flotilla frota vloot flåte pesqueria "
    "pêcherie especie espèce zona arte engin campaña relevé gebiet gebied område"
)
# Of those, the ones that often head values.
ALSO_VALUES = _vocabulary(
    "series serie variable index indices indice survey surveys species stock indicator fishery "
    "campaña relevé"
)
LABEL = _vocabulary("id no nr num code name label")
# What can change from year to year within one series.
CIRCUMSTANCE = _vocabulary(
    "vessel vessels ship boat platform buque barco navire schiff cruise month months quarter "
    "season timing date dates time period mes mois monat quality coverage weather used use "
    "included valid final checked preliminary provisional leader scientist author reference "
    "trend note notes comment comments remark remarks status flag"
)
PROVISIONAL = _vocabulary(
    "preliminary prelim prel provisional prov estimated estimate est revised rev final draft "
    "partial interim data year provisoire provisorio preliminar vorläufig voorlopig foreløpig"
)
VALUE = _vocabulary("value values obs observation estimate valeur valor wert")
# The ends of a confidence interval.
BOUND = _vocabulary("lower upper lwr upr lcl ucl ci lci uci")
