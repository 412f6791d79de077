# Written by tacroom. Run it with Rscript; it needs base R only.
# A window is a vector named by its years. The data and the rule follow these functions.
# NA is a year left out. Inf marks a value that cannot be computed, such as the log of zero: it
# passes through every function, and stops the script unless it is in a branch that is not taken.

rule.number <- function(x, name = deparse(substitute(x))) {
  if (!is.numeric(x) || length(x) != 1 || !is.finite(x)) stop(name, " must be a number.", call. = FALSE)
  x
}
rule.observed <- function(x) {
  x <- x[!is.na(x)]
  if (length(x) && !(is.numeric(x) && all(is.finite(x)))) stop("An observation must be a number.")
  x
}
rule.year <- function(x) {
  if (!is.finite(x) || abs(x - round(x)) >= 1e-9 || x <= 0 || x >= 10000) stop(x, " is not a year.")
  round(x)
}
rule.window <- function(x, first, last) {
  first <- rule.year(first)
  last <- rule.year(last)
  if (first > last) stop("The window ", first, ":", last, " ends before it starts.")
  if (last - first >= 500) stop("A window may span at most 500 years.")
  years <- as.character(first:last)
  if (!all(years %in% names(x))) stop("No value or decision for ", toString(setdiff(years, names(x))))
  x[years]
}
rule.value <- function(x, year) unname(rule.window(x, year, year))
rule.up.to <- function(x, observed, last) rule.window(x, min(as.numeric(names(observed)), last), last)

# Missing-data rules 1, 2 and 3. Each leaves a year that has an observation as it is.
rule.leave.out <- function(observed, year) unname(observed[as.character(year)])
rule.bridge <- function(x, observed, year, reach, companion = NULL, companion.observed = NULL) {
  if (year %in% names(observed)) return(rule.value(x, year))
  earlier <- intersect(as.numeric(names(observed)), (year - reach):year)
  if (!length(earlier)) stop("No observation in the ", reach, " years before ", year, ".")
  from <- max(earlier)
  if (is.null(companion)) return(rule.value(x, from))
  if (!all(c(from, year) %in% names(companion.observed))) stop("The companion lacks ", from, " or ", year, ".")
  filled <- rule.value(x, from) * rule.value(companion, year) / rule.value(companion, from)
  rule.number(filled, paste("The value that rule 3 gives for", year))
}

# Year by year, with the first window's years.
rule.rows <- function(f, ...) {
  windows <- Filter(function(x) !is.null(names(x)), list(...))
  if (length(unique(lengths(windows))) > 1) stop("Windows must be equally long.")
  result <- apply(unname(cbind(...)), 1, f)
  setNames(as.numeric(result), if (length(windows)) names(windows[[1]]))
}
rule.checked <- function(x) {
  x <- suppressWarnings(x)
  if (is.finite(x)) x else Inf
}
# A year left out stays left out, unless skip lets the other arguments stand for it.
rule.each <- function(f, refuses = function(v) FALSE, skip = FALSE) function(...) {
  rule.rows(function(v) {
    if (any(is.infinite(v)) || any(refuses(v), na.rm = TRUE)) return(Inf)
    if (all(is.na(v)) || (!skip && anyNA(v))) NA else rule.checked(f(v[!is.na(v)]))
  }, ...)
}
rule.over.years <- function(f, fewest = 1) function(x) {
  if (any(is.infinite(x)) || sum(!is.na(x)) < fewest) Inf else rule.checked(unname(f(x[!is.na(x)])))
}
rule.summary <- function(f, skip) function(...) {
  if (...length() == 1 && !is.null(names(..1))) rule.over.years(f)(..1) else rule.each(f, skip = skip)(...)
}

# Sums run in order and in double precision, as tacroom's do.
rule.total <- function(x) Reduce(`+`, x)
rule.average <- function(x) rule.total(x) / length(x)
rule.middle <- function(x) rule.average(sort(x)[c(ceiling(length(x) / 2), length(x) %/% 2 + 1)])
rule.mean <- rule.summary(rule.average, skip = TRUE)
rule.median <- rule.summary(rule.middle, skip = TRUE)
rule.geomean <- function(...) rule.exp(do.call(rule.mean, lapply(list(...), rule.log)))
rule.min <- rule.summary(min, skip = FALSE)
rule.max <- rule.summary(max, skip = FALSE)
rule.sum <- function(x) rule.over.years(rule.total, length(x))(x)
rule.sd <- rule.over.years(fewest = 2, function(x) {
  sqrt(rule.average((x - rule.average(x))^2) * length(x) / (length(x) - 1))
})
rule.slope <- rule.over.years(fewest = 2, function(x) {
  years <- as.numeric(names(x)) - rule.average(as.numeric(names(x)))
  rule.average(years * (x - rule.average(x))) / rule.average(years^2)
})
rule.loess <- function(x, span) {
  count <- sum(!is.na(x))
  if (any(is.infinite(x)) || !is.finite(span) || min(count, count * span + 1e-9) < 5) return(replace(x, TRUE, Inf))
  size <- max(abs(x), 1, na.rm = TRUE)
  table <- data.frame(year = as.numeric(names(x)), x = x / size)
  # R counts neighbours in an integer. A span of a million already weighs all years alike.
  fit <- suppressWarnings(loess(x ~ year, table, span = min(span, 1e6)))
  setNames(size * predict(fit, table), names(x))
}

# Rounding and comparisons ignore binary noise, and halves round away from zero.
rule.down <- function(x) floor(x + pmin(pmax(1e-12 * abs(x), 1e-12), 1e-4))
rule.nearest <- function(x, decimals) {
  up <- 10^max(decimals, 0)
  down <- 10^max(-decimals, 0)
  sign(x) * rule.down(abs(x) * up / down + 0.5) * down / up
}
rule.side <- function(a, b) sign(a - b) * (abs(a - b) > 1e-12 * pmax(abs(a), abs(b)))
rule.bad.digits <- function(fewest) function(v) !is.na(v[2]) && !v[2] %in% fewest:15
rule.floor <- rule.each(rule.down)
rule.ceil <- rule.each(function(x) -rule.down(-x))
rule.round <- rule.each(function(v) rule.nearest(v[1], v[2]), rule.bad.digits(-15))
rule.signif <- rule.each(refuses = rule.bad.digits(1), function(v) {
  rule.nearest(v[1], v[2] - 1 - floor(log10(abs(v[1]) + (v[1] == 0))))
})
rule.compare <- function(test, a, b) rule.each(function(v) test(rule.side(v[1], v[2]), 0))(a, b)

rule.log <- rule.each(log)
rule.exp <- rule.each(exp)
rule.sqrt <- rule.each(sqrt)
rule.abs <- rule.each(abs)
rule.pnorm <- rule.each(pnorm)
rule.power <- rule.each(function(v) v[1]^v[2])
rule.and <- rule.each(function(v) all(v != 0))
rule.or <- rule.each(function(v) any(v != 0))
rule.not <- rule.each(function(x) x == 0)
rule.if <- function(...) rule.rows(function(v) if (!is.finite(v[1])) v[1] else if (v[1] != 0) v[2] else v[3], ...)
# Where the condition does not depend on the data, the branch not taken needs none.
rule.branch <- function(condition, a, b) {
  taken <- if (condition != 0) a else b
  if (is.finite(condition)) taken else replace(taken, TRUE, Inf)
}
rule.where <- function(...) {
  rule.rows(function(v) if (any(is.infinite(v))) Inf else if (isTRUE(v[2] != 0)) v[1] else NA, ...)
}
rule.clamp <- rule.each(function(v) min(max(v[1], v[2]), v[3]), function(v) rule.side(v[2], v[3]) > 0)
rule.points <- function(f) {
  xs <- function(v) v[-1][c(TRUE, FALSE)]
  rule.each(function(v) f(v[1], xs(v), v[-1][c(FALSE, TRUE)]), function(v) diff(xs(v)) <= 0)
}
rule.interp <- rule.points(function(x, xs, ys) {
  if (x >= xs[length(xs)]) return(ys[length(ys)])
  i <- max(1, sum(x > xs))
  ys[i] + (ys[i + 1] - ys[i]) * (max(x, xs[1]) - xs[i]) / (xs[i + 1] - xs[i])
})
rule.lookup <- rule.points(function(x, xs, ys) ys[max(1, sum(rule.side(x, xs) >= 0))])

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
  if (is.null(names(x)) && is.na(x)) stop("Step ", step, " needs a value that is left out.", call. = FALSE)
  years <- if (is.null(names(x))) "" else paste0("[", names(x), "]")
  writeLines(sprintf("%s%s = %.10g", step, years, x))
  x
}
rule.result <- function(x, decimals, unit) {
  result <- rule.number(rule.nearest(x, decimals) + 0, "The rounded result")
  writeLines(sprintf("\nResult: %.*f %s", max(decimals, 0), result, unit))
}
