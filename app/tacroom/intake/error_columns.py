"""Which columns hold CVs or standard errors, and which series each of them belongs to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

from tacroom.intake.reading import QuestionError, Reading, ReadOptions
from tacroom.intake.words import BOUND, words

# These are matched against a header's words, so that "c v" stands for C.V.
_CV = re.compile(
    r"\b(?:cv|c v|cvs|coef(?:ficient|f)? (?:of )?var(?:iation)?"
    r"|rse|rel(?:ative)? (?:se|std error|standard error))\b"
)
_STANDARD_ERROR = re.compile(r"\b(?:se|s e|stderr(?:or)?|std err(?:or)?|standard errors?)\b")
# An SD is usually the spread of the hauls. With "log", it is the error of the estimate's log.
_DEVIATION = re.compile(r"\b(?:sd|s d|stdev|std dev|standard deviation|sigma)\b")
_RUN_TOGETHER = re.compile(r"\b(?:(log|ln)(se|sd)|(se|sd)(log|ln))\b")
# R and pandas number the headers that repeat, as in cv.1 or cv...5.
_REPEAT_NUMBER = re.compile(r"\.+\d+$")
# Such as 2.5%, q975, or X2.5. as R writes the first. Q1 is a quarter.
_QUANTILE = re.compile(r"(?i)[\d.,]+ ?%|[qp]\d[\d._]+|x[\d.]+\.")
_LOG = frozenset({"log", "ln"})
_FILLERS = frozenset({"of", "for", "the", "in", "on", "scale", "space", "pct", "percent"})

_LOWER = frozenset(words("lower lwr lcl lci lb ll low lo lcb l95 lower95 ci95l inferior"))
_UPPER = frozenset(words("upper upr ucl uci ub ul high hi up ucb u95 upper95 ci95u superior"))
_SPREAD = _LOWER | _UPPER | BOUND
_SPREAD |= set(words("var variance varianza variância varianz sd stdev dev deviation sigma sigma2"))
_SPREAD |= set(words("min max range cl ic ci95 conf confidence interval bound limit percentile"))
_SAMPLING = frozenset(
    words(
        "tow tows haul hauls station stations stns sample samples sets trips vessels boats records "
        "nobs ntows nhauls nsets nstations nsamples npos nsamp observations transects lances traits"
    )
)
# These add nothing to say what a column is about, as in "Number of positive tows".
_DETAILS = frozenset(
    words("n no nr num number count total size positive pos valid sampled used obs with catch std")
)
# Alone, these can head an estimate, as N does for abundance, but more often stand beside one.
_SELDOM_ESTIMATES = frozenset(words("n no nr count obs hours hooks days l u v s2"))
# These do so whatever other words the header has.
_TELLING = BOUND | set(words("n sd var variance tows hauls stations samples effort depth"))
_CATCHES = frozenset(words("catch catches landings tac effort"))


class ErrorKind(IntEnum):
    """Of a series' several columns of errors, the one of the highest kind gives its CVs."""

    OF_LOGS = 0  # the series itself is of logs, which have no CV
    NATURAL = 1  # a standard error in the series' own unit
    STANDARD_ERROR = 2  # on a scale that the header does not state
    LOG = 3  # the standard error of the series' log
    CV = 4


@dataclass(frozen=True)
class ErrorColumn:
    index: int
    kind: ErrorKind
    # Whether it goes with a column of the series' logs, as sdmTMB's se does with log_est.
    is_beside_logs: bool = False
    # The columns of the series' lower and upper confidence limits.
    limits: tuple[int, int] | None = None


def error_columns(
    headers: Mapping[int, str], options: ReadOptions, reading: Reading
) -> dict[int, list[ErrorColumn]]:
    """Return the columns of errors, best first, of each column of values that has any.

    A column of errors that matches no series stays a series of its own.
    """
    spellings = {index: _spelling(header) for index, header in headers.items()}
    se_is_south_east = _names_compass_points(list(spellings.values()))
    errors = []
    value_headers = {}
    for index, spelling in spellings.items():
        kind = _kind(spelling, se_is_south_east)
        if kind is None:
            value_headers[index] = headers[index]
        else:
            errors.append(ErrorColumn(index, kind))
    columns = _ValueColumns(value_headers)

    owners = {}
    bare = []
    for error in errors:
        subject = _subject(headers[error.index], error.kind)
        if subject:
            owners[error.index] = columns.named(subject, error.index)
        else:
            bare.append(error)
    for kind in ErrorKind:
        indices = [error.index for error in bare if error.kind == kind]
        if indices:
            owners |= _neighbours(indices, columns, headers, options, reading)

    by_owner: dict[int, list[ErrorColumn]] = {}
    for error in errors:
        owner = owners[error.index]
        if owner is None:
            reading.note(f"“{headers[error.index]}” matches no series, so it was read as one.")
        else:
            series, placed = columns.placed(error, owner)
            by_owner.setdefault(series, []).append(placed)
    for of_series in by_owner.values():
        of_series.sort(key=lambda error: (error.kind, error.index), reverse=True)
    return by_owner


def _spelling(header: str) -> str:
    def parted(match: re.Match[str]) -> str:
        return " ".join(filter(None, match.groups()))

    return _RUN_TOGETHER.sub(parted, " ".join(_parted_words(header)))


def _parted_words(header: str) -> list[str]:
    """Split a header into words, also where they are run together as in BiomassCV."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))


def _names_compass_points(spellings: list[str]) -> bool:
    for spelling in spellings:
        if {"ne", "nw", "sw"}.intersection(spelling.split()):
            return True
    return len({"north", "south", "east", "west"}.intersection(spellings)) > 1


def _kind(spelling: str, se_is_south_east: bool) -> ErrorKind | None:
    if _CV.search(spelling):
        return ErrorKind.CV
    standard_error = _STANDARD_ERROR.search(spelling)
    if _LOG.intersection(spelling.split()) and (standard_error or _DEVIATION.search(spelling)):
        return ErrorKind.LOG
    # The first is sdmTMB's, and the second is from VAST's Table_for_SS3.csv.
    if spelling in ("se natural", "sd mt"):
        return ErrorKind.NATURAL
    if standard_error and not (standard_error[0] == "se" and se_is_south_east):
        return ErrorKind.STANDARD_ERROR
    return None


def _subject(header: str, kind: ErrorKind) -> list[str]:
    """Return the words that say whose error it is: "CV of spring survey" gives spring, survey."""
    if kind == ErrorKind.NATURAL:
        return []
    remaining = _CV.sub("", _spelling(header), count=1)
    if kind != ErrorKind.CV:
        remaining = _STANDARD_ERROR.sub("", remaining, count=1)
    if kind == ErrorKind.LOG:
        remaining = _DEVIATION.sub("", remaining)
    subject = [word for word in remaining.split() if word not in _FILLERS]
    if kind == ErrorKind.LOG:
        subject = [word for word in subject if word not in _LOG]
    if len(subject) == 1 and _REPEAT_NUMBER.search(header):
        return []
    return subject


def _name_words(header: str) -> tuple[str, ...]:
    return tuple(word for word in _parted_words(header) if word not in _FILLERS)


class _Standing(IntEnum):
    """How likely a column is to be what a CV beside it is about."""

    NEVER = 0  # a variance, a confidence limit or a count of hauls
    DOUBTFUL = 1
    ESTIMATE = 2


class _ValueColumns:
    """The columns that a column of errors could belong to."""

    def __init__(self, headers: Mapping[int, str]) -> None:
        self._headers = headers
        self._words = {index: _name_words(header) for index, header in headers.items()}
        self._by_name: dict[tuple[str, ...], list[int]] = {}
        self._by_name_without_unit: dict[tuple[str, ...], list[int]] = {}
        for index, header in headers.items():
            self._by_name.setdefault(self._words[index], []).append(index)
            without_unit = _name_words(re.sub(r"\(.*\)", "", header))
            self._by_name_without_unit.setdefault(without_unit, []).append(index)
        self._standings = {index: self._standing(index) for index in headers}

    def _standing(self, index: int) -> _Standing:
        name = [word for word in self._words[index] if not re.fullmatch(r"[xqp]?\d+", word)]
        if not name:
            is_quantile = _QUANTILE.fullmatch(self._headers[index])
            return _Standing.NEVER if is_quantile else _Standing.ESTIMATE
        # Anywhere else, "std" is as likely to mean standardised.
        if name == ["std"] and ("mean",) in self._by_name:
            return _Standing.NEVER
        # A rate such as N per tow is an estimate.
        is_rate = "per" in name or "/" in self._headers[index]
        marks = _SPREAD if is_rate else _SPREAD | _SAMPLING
        rest = set(name) - marks - _DETAILS
        # "Biomass lower" is a limit where there is a biomass, but "Lower Bay" may be a survey.
        if marks.intersection(name) and (not rest or self._is_named_elsewhere(rest, index)):
            return _Standing.NEVER
        telling = _TELLING & _SPREAD if is_rate else _TELLING
        is_bare_count = not rest and not _SELDOM_ESTIMATES.isdisjoint(name)
        if telling.intersection(name) or is_bare_count or _SELDOM_ESTIMATES.issuperset(name):
            return _Standing.DOUBTFUL
        return _Standing.ESTIMATE

    def _is_named_elsewhere(self, subject: set[str], index: int) -> bool:
        for other, name in self._words.items():
            if other != index and subject.issubset(name) and _SPREAD.isdisjoint(name):
                return True
        return False

    def between(self, start: int, end: int) -> list[int]:
        """Return the likeliest owners among the columns after `start` and before `end`."""
        inside = [index for index in range(start + 1, end) if index in self._standings]
        best = max((self._standings[index] for index in inside), default=_Standing.NEVER)
        if best == _Standing.NEVER:
            return []
        return [index for index in inside if self._standings[index] == best]

    def often_has_cvs(self, index: int) -> bool:
        name = self._words[index]
        is_rate = "per" in name or "rate" in name or "/" in self._headers[index]
        is_catch = bool(_CATCHES.intersection(name)) and not is_rate
        return self._standings[index] == _Standing.ESTIMATE and not is_catch

    def named(self, subject: list[str], error_index: int) -> int | None:
        """Return the column that the header of a column of errors names."""
        for names in (self._by_name, self._by_name_without_unit):
            alike = names.get(tuple(subject))
            if alike:
                before = [index for index in alike if index < error_index]
                return max(before, default=alike[0])

        # Part of a name is enough for a neighbour, if no other name has that part.
        possible = [index for index, standing in self._standings.items() if standing]
        sharing = [index for index in possible if set(self._words[index]).issuperset(subject)]
        estimates = [index for index in sharing if self._standings[index] == _Standing.ESTIMATE]
        sharing = estimates or sharing
        if len(sharing) != 1:
            return None
        start, end = sorted((sharing[0], error_index))
        if any(self._standings[index] == _Standing.ESTIMATE for index in self.between(start, end)):
            return None
        return sharing[0]

    def placed(self, error: ErrorColumn, owner: int) -> tuple[int, ErrorColumn]:
        """Return the series whose error it is, and the error with what its neighbours tell."""
        name = self._words[owner]
        if _LOG.intersection(name):
            unlogged = self._by_name.get(tuple(word for word in name if word not in _LOG))
            if unlogged:
                limits = self._limits(unlogged[0])
                return unlogged[0], replace(error, is_beside_logs=True, limits=limits)
            if error.kind != ErrorKind.CV:
                return owner, replace(error, kind=ErrorKind.OF_LOGS)
        is_from_sdmtmb = name == ("est",) and ("log", "est") in self._by_name
        return owner, replace(error, is_beside_logs=is_from_sdmtmb, limits=self._limits(owner))

    def _limits(self, owner: int) -> tuple[int, int] | None:
        lower = upper = None
        for index in range(owner + 1, owner + 6):
            if self._standings.get(index) == _Standing.ESTIMATE:
                break
            if _LOWER.intersection(self._words.get(index, ())):
                lower = index
            elif _UPPER.intersection(self._words.get(index, ())):
                upper = index
        if lower is None or upper is None:
            return None
        return lower, upper


def _neighbours(
    indices: list[int],
    columns: _ValueColumns,
    headers: Mapping[int, str],
    options: ReadOptions,
    reading: Reading,
) -> dict[int, int | None]:
    """Return the owner of each of several columns of one kind, whose headers name no series."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and runs[-1][-1] == index - 1:
            runs[-1].append(index)
        else:
            runs.append([index])
    # The owners are sought in the stretches that the runs of errors part the table into.
    starts = [-1, *(run[-1] for run in runs)]
    ends = [*(run[0] for run in runs), max(headers) + 1]
    stretches = [columns.between(start, end) for start, end in zip(starts, ends, strict=True)]

    side = options.cv_side or _side(stretches, columns, headers, headers[indices[0]])
    if stretches[-1]:
        reading.understood["cv_side"] = side
    owners: dict[int, int | None] = {}
    for run, stretch in zip(runs, stretches[1:] if side == "before" else stretches, strict=False):
        # In "spring, autumn, CV, CV" the errors repeat the order of the series.
        if len(run) == len(stretch):
            owners.update(zip(run, stretch, strict=True))
        elif not stretch:
            owners.update(dict.fromkeys(run))
        else:
            owners.update(dict.fromkeys(run, stretch[0] if side == "before" else stretch[-1]))
    return owners


def _side(
    stretches: list[list[int]], columns: _ValueColumns, headers: Mapping[int, str], header: str
) -> str:
    """Tell whether errors stand "after" their series, as is usual, or "before" them."""
    first, last = stretches[0], stretches[-1]
    if not last:
        return "after"
    if not first:
        return "before"
    # A catch seldom has a CV, so "catch, CV, survey" could be meant either way.
    if columns.often_has_cvs(last[0]) and not columns.often_has_cvs(first[-1]):
        on_left = headers[first[-1]]
        on_right = headers[(stretches[1] or last)[0]]
        choices = {
            "after": f"{on_left}: each stands after its series",
            "before": f"{on_right}: each stands before its series",
        }
        question = f"Does “{header}” belong to {on_left} or to {on_right}?"
        raise QuestionError(question, "cv_side", choices)
    return "after"
