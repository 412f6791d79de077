# Written by tacroom. Run it with Rscript; it needs base R only.
# A window is a vector named by its years. The data and the rule follow these functions.
# NA is a year left out. Inf marks a value that cannot be computed, such as the log of zero: it
# passes through every function, and stops the script unless it is in a branch that is not taken.

# Inputs, years and windows
rule.number <- function(x, name = deparse(substitute(x))) {
  if (!is.numeric(x) || length(x) != 1 || !is.finite(x)) {
    stop(name, " must be a number.", call. = FALSE)
  }
  x
}
rule.observed <- function(x) {
  x <- x[!is.na(x)]
  if (length(x) && !(is.numeric(x) && all(is.finite(x)))) stop("An observation must be a number.")
  x
}
rule.year <- function(x) {
  is.whole <- is.finite(x) && abs(x - round(x)) < 1e-9
  if (!is.whole || x <= 0 || x >= 10000) stop(x, " is not a year.")
  round(x)
}
rule.window <- function(x, first, last) {
  first <- rule.year(first)
  last <- rule.year(last)
  if (first > last) stop("The window ", first, ":", last, " ends before it starts.")
  if (last - first >= 500) stop("A window may span at most 500 years.")
  years <- as.character(first:last)
  lacking <- setdiff(years, names(x))
  if (length(lacking)) stop("No value or decision for ", toString(lacking))
  x[years]
}
rule.value <- function(x, year) unname(rule.window(x, year, year))
rule.up.to <- function(x, observed, last) {
  first <- min(as.numeric(names(observed)), last)
  rule.window(x, first, last)
}
# Leaves out the years in which a survey was neither due nor made.
rule.scheduled <- function(x, every, in.year) {
  years <- 1:9999
  not.due <- as.character(years[(years - in.year) %% every != 0])
  x[setdiff(not.due, names(x))] <- NA
  x
}
# Leaves out every year without a survey, for the functions that take whatever surveys there are.
rule.any.surveys <- function(x) {
  x[setdiff(as.character(1:9999), names(x))] <- NA
  x
}

# Missing-data rules 1, 2 and 3. Each leaves a year that has an observation as it is.
rule.leave.out <- function(observed, year) unname(observed[as.character(year)])
rule.bridge <- function(x, observed, year, reach, companion = NULL, companion.observed = NULL) {
  if (year %in% names(observed)) return(rule.value(x, year))
  earlier <- intersect(as.numeric(names(observed)), (year - reach):year)
  if (!length(earlier)) stop("No observation in the ", reach, " years before ", year, ".")
  from <- max(earlier)
  if (is.null(companion)) return(rule.value(x, from))
  if (!all(c(from, year) %in% names(companion.observed))) {
    stop("The companion lacks ", from, " or ", year, ".")
  }
  filled <- rule.value(x, from) * rule.value(companion, year) / rule.value(companion, from)
  rule.number(filled, paste("The value that rule 3 gives for", year))
}

# Applies f year by year. It gets one vector, v, that holds each argument's value in that year.
# The result has the first window's years.
rule.rows <- function(f, ...) {
  windows <- Filter(function(x) !is.null(names(x)), list(...))
  if (length(unique(lengths(windows))) > 1) stop("Windows must be equally long.")
  result <- apply(unname(cbind(...)), 1, f)
  years <- if (length(windows)) names(windows[[1]])
  setNames(as.numeric(result), years)
}
rule.checked <- function(x) {
  x <- suppressWarnings(x)
  if (is.finite(x)) x else Inf
}
# Makes a function that goes year by year. A year left out stays left out, unless skip lets the
# other arguments stand for it.
rule.each <- function(f, refuses = function(v) FALSE, skip = FALSE) function(...) {
  rule.rows(function(v) {
    if (any(is.infinite(v)) || any(refuses(v), na.rm = TRUE)) return(Inf)
    if (all(is.na(v)) || (!skip && anyNA(v))) return(NA)
    rule.checked(f(v[!is.na(v)]))
  }, ...)
}
# Makes a function of one window. f gets the years that are present.
rule.over.years <- function(f, fewest = 1) function(x) {
  present <- x[!is.na(x)]
  if (any(is.infinite(x)) || length(present) < fewest) return(Inf)
  rule.checked(unname(f(present)))
}
# Makes a function of two windows. f gets the years that both have.
rule.over.pairs <- function(f, fewest = 1) function(a, b) {
  if (length(a) != length(b)) stop("Windows must be equally long.")
  both <- !is.na(a) & !is.na(b)
  if (any(is.infinite(c(a, b))) || sum(both) < fewest) return(Inf)
  rule.checked(unname(f(a[both], b[both])))
}
# A divisor that has overflowed must not give zero.
rule.divisor <- function(x) if (is.finite(x)) x else NaN
# Makes a function of one window over its years, or of several arguments across them.
rule.summary <- function(f, skip) function(...) {
  is.one.window <- ...length() == 1 && !is.null(names(..1))
  if (is.one.window) rule.over.years(f)(..1) else rule.each(f, skip = skip)(...)
}
# Makes a function of x, x1, y1, x2, y2 and so on. f gets x, the x-points and the y-points.
rule.points <- function(f) {
  xs <- function(v) v[-1][c(TRUE, FALSE)]
  ys <- function(v) v[-1][c(FALSE, TRUE)]
  rule.each(function(v) f(v[1], xs(v), ys(v)), refuses = function(v) diff(xs(v)) <= 0)
}

# Sums run in order and in double precision, as tacroom's do.
rule.total <- function(x) Reduce(`+`, x)
rule.average <- function(x) rule.total(x) / length(x)

# Rounding and comparisons ignore binary noise, and halves round away from zero.
rule.down <- function(x) floor(x + pmin(pmax(1e-12 * abs(x), 1e-12), 1e-4))
rule.nearest <- function(x, decimals) {
  up <- 10^max(decimals, 0)
  down <- 10^max(-decimals, 0)
  sign(x) * rule.down(abs(x) * up / down + 0.5) * down / up
}
rule.bad.digits <- function(fewest) function(v) !is.na(v[2]) && !v[2] %in% fewest:15
# Gives -1 if a is below b, 1 if it is above, and 0 if they are the same.
rule.side <- function(a, b) sign(a - b) * (abs(a - b) > 1e-12 * pmax(abs(a), abs(b)))

# The operators
rule.compare <- function(test, a, b) rule.each(function(v) test(rule.side(v[1], v[2]), 0))(a, b)
rule.power <- rule.each(function(v) v[1]^v[2])
rule.and <- rule.each(function(v) all(v != 0))
rule.or <- rule.each(function(v) any(v != 0))
rule.not <- rule.each(function(x) x == 0)

# Steps are worked out here, where arithmetic keeps the mark of a value that cannot be computed.
rule.scope <- new.env()
rule.scope$`+` <- rule.each(function(v) v[1] + v[2])
rule.scope$`-` <- rule.each(function(v) if (length(v) == 1) -v else v[1] - v[2])
rule.scope$`*` <- rule.each(function(v) v[1] * v[2])
rule.scope$`/` <- rule.each(function(v) v[1] / v[2])
makeActiveBinding("previous_tac", function() rule.number(previous_tac), rule.scope)
# R limits how deeply calls may nest. A long sum runs as a loop, and a deep formula comes in parts.
rule.chain <- function(operators, ...) {
  operands <- list(...)
  result <- operands[[1]]
  for (i in seq_along(operators)) result <- rule.scope[[operators[i]]](result, operands[[i + 1]])
  result
}
# A part's error waits until the part is used, since it may be in a branch that is not taken.
rule.part <- function(formula) {
  value <- tryCatch(eval(substitute(formula), rule.scope), error = identity)
  function() if (inherits(value, "error")) stop(value) else value
}

rule.step <- function(step, formula) {
  x <- eval(substitute(formula), rule.scope)
  if (any(is.infinite(x))) {
    stop("Step ", step, " cannot be computed. Look for a division by zero, too few years, ",
         "or an argument out of range.", call. = FALSE)
  }
  is.window <- !is.null(names(x))
  if (!is.window && is.na(x)) {
    stop("Step ", step, " needs a value that is left out.", call. = FALSE)
  }
  years <- if (is.window) paste0("[", names(x), "]") else ""
  writeLines(sprintf("%s%s = %.10g", step, years, x))
  x
}
rule.result <- function(x, decimals, unit) {
  result <- rule.number(rule.nearest(x, decimals) + 0, "The rounded result")
  writeLines(sprintf("\nResult: %.*f %s", max(decimals, 0), result, unit))
}

rule.further <- function(x, decimals, label, unit) {
  result <- rule.number(rule.nearest(x, decimals) + 0, label)
  writeLines(sprintf("%s: %.*f %s", label, max(decimals, 0), result, unit))
}

# The total comes first, and then its shares.
rule.shares <- function(x, decimals, label, unit) {
  rounded <- mapply(rule.nearest, x, decimals)
  excess <- round(sum(rounded[-1]) - rounded[1], max(decimals)) + 0
  writeLines(sprintf("The shares, less %s: %.*f %s", label, max(decimals, 0), excess, unit))
}
