# Written by tacroom. Run it with Rscript; it needs base R only.
# A window is a vector named by its years. The data and the rule follow these functions.

rule.window <- function(x, first, last) {
  years <- as.character(round(first):round(last))
  if (!all(years %in% names(x))) stop("No value or decision for ", toString(setdiff(years, names(x))))
  x[years]
}
rule.value <- function(x, year) unname(rule.window(x, year, year))
rule.start <- function(x) min(Inf, as.numeric(names(x)))

# Year by year, with the first window's years. A year left out stays left out.
rule.each <- function(f, ..., skip = FALSE) {
  table <- cbind(...)
  result <- apply(table, 1, function(row) if (all(is.na(row)) || (!skip && anyNA(row))) NA else f(row[!is.na(row)]))
  setNames(as.numeric(result), Find(Negate(is.null), lapply(list(...), names)))
}
rule.summary <- function(f, skip) function(...) {
  if (...length() > 1 || is.null(names(..1))) return(rule.each(f, ..., skip = skip))
  if (all(is.na(..1))) NA else f(..1[!is.na(..1)])
}
rule.mean <- rule.summary(function(x) mean(x), skip = TRUE)
rule.median <- rule.summary(function(x) median(x), skip = TRUE)
rule.geomean <- rule.summary(function(x) exp(mean(log(x))), skip = TRUE)
rule.min <- rule.summary(function(x) min(x), skip = FALSE)
rule.max <- rule.summary(function(x) max(x), skip = FALSE)
rule.sum <- function(x) sum(x)
rule.sd <- function(x) sd(x, na.rm = TRUE)
rule.slope <- function(x) unname(coef(lm(x ~ as.numeric(names(x))))[2])
rule.loess <- function(x, span) {
  table <- data.frame(year = as.numeric(names(x)), x = x)
  setNames(predict(loess(x ~ year, table, span = span), table), names(x))
}

# Rounding and comparisons ignore binary noise, and halves round away from zero.
rule.floor <- function(x) floor(x + pmin(pmax(1e-12 * abs(x), 1e-12), 1e-4))
rule.ceil <- function(x) -rule.floor(-x)
rule.round <- function(x, decimals) sign(x) * rule.floor(abs(x) * 10^decimals + 0.5) / 10^decimals
rule.signif <- function(x, digits) rule.round(x, digits - 1 - floor(log10(abs(x) + (x == 0))))
rule.compare <- function(test, a, b) 1 * test((a - b) * (abs(a - b) > 1e-12 * pmax(abs(a), abs(b))), 0)

rule.power <- function(a, b) rule.each(function(v) v[1]^v[2], a, b)
rule.and <- function(...) rule.each(function(v) all(v != 0), ...)
rule.or <- function(...) rule.each(function(v) any(v != 0), ...)
rule.not <- function(x) 1 * (x == 0)
rule.if <- function(condition, a, b) {
  table <- suppressWarnings(cbind(condition, a, b))
  setNames(ifelse(table[, 1] != 0, table[, 2], table[, 3]), Find(Negate(is.null), lapply(list(condition, a, b), names)))
}
rule.where <- function(x, condition) rule.if(0 * x + condition, x, NA)
rule.clamp <- function(...) rule.each(function(v) if (v[2] > v[3]) NA else min(max(v[1], v[2]), v[3]), ...)
rule.points <- function(f) function(...) rule.each(function(v) f(v[1], v[-1][c(TRUE, FALSE)], v[-1][c(FALSE, TRUE)]), ...)
rule.interp <- rule.points(function(x, xs, ys) approx(xs, ys, x, rule = 2)$y)
rule.lookup <- rule.points(function(x, xs, ys) ys[max(1, sum(rule.compare(`>=`, x, xs)))])

rule.show <- function(step, x) {
  years <- if (is.null(names(x))) "" else paste0("[", names(x), "]")
  writeLines(sprintf("%s%s = %.10g", step, years, x))
}
rule.result <- function(x, decimals, unit) {
  writeLines(sprintf("\nResult: %.*f %s", max(decimals, 0), rule.round(x, decimals), unit))
}
