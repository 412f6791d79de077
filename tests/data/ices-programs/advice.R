# Writes advice.csv: what ICES's own packages advise for 2026, on made-up indices.
# It was run with cat3advice 0.1.1 and icesAdvice 2.1.1. A blank advice is no finite answer.
suppressMessages(library(cat3advice))

indices <- list(
  steady = c(6, 9, 12, 11, 10, 12, 11, 12, 13),
  booming = c(3, 4, 4, 5, 5, 6, 6, 19, 24),
  falling_above_trigger = c(2, 9, 30, 31, 28, 26, 25, 9, 8),
  new_low = c(13, 15, 16, 14, 10, 9, 11, 6, 4),
  at_trigger = c(5, 20, 20, 20, 20, 20, 20, 8, 7),
  three_years = c(12, 9, 10),
  four_years = c(7, 12, 9, 13),
  two_years = c(9, 10),
  old_gap = c(8, NA, NA, 12, 11, 10, 12, 11, 9),
  gap_in_earlier_mean = c(8, 9, 12, 11, 10, NA, 14, 13, 12),
  gap_in_later_mean = c(8, 9, 12, 11, 10, 12, 14, NA, 10),
  newest_missing = c(8, 9, 12, 11, 10, 12, 14, 13, NA),
  old_zero = c(8, 0, 12, 11, 10, 12, 14, 3, 2),
  newest_zero = c(8, 9, 12, 11, 10, 12, 14, 5, 0)
)
previous <- 1400

finite_or_blank <- function(advice) {
  # They stop where the safeguard is NA, and on a series that is too short. Other errors are ours.
  no_answer <- function(error) {
    if (grepl("cap condition|negative subscripts", error$message)) NA else stop(error)
  }
  value <- tryCatch(suppressMessages(advice), error = no_answer)
  if (is.finite(value)) value else NA
}

rows <- NULL
for (name in names(indices)) for (lag in 1:2) for (first_applied in c(2022, 2026)) {
  values <- indices[[name]]
  index <- data.frame(year = 2026 - lag - rev(seq_along(values)) + 1, index = values)
  known_at_first <- index[index$year <= first_applied - lag, ]
  if (nrow(known_at_first) == 0) next
  # Given as Itrigger, the trigger is lost inside the rules in 0.1.1 and derived afresh. Iloss holds.
  safeguard <- b(index, Iloss = b(known_at_first)@Iloss)
  # A mean length of 270, with Lc 200 and Linf 600.
  pressure <- f(270 / Lref(Lc = 200, Linf = 600)@value)
  rows <- rbind(rows, data.frame(
    name, lag, first_applied,
    index = paste(values, collapse = " "),
    rb = finite_or_blank(rb(A = A(previous), r = r(index), b = safeguard, m = rb_m())@advice),
    rfb = finite_or_blank(rfb(
      A = A(previous), r = r(index), f = pressure, b = safeguard, m = rfb_m(k = 0.25)
    )@advice),
    chr = finite_or_blank(chr(
      A = A(previous), I = I(index), F = F(250), b = safeguard, m = chr_m()
    )@advice),
    two_over_three = finite_or_blank(icesAdvice::DLS3.2(previous, values)$advice),
    buffered = finite_or_blank(icesAdvice::DLS3.2(previous, values, buffer = TRUE)$advice)
  ))
}
write.csv(rows, "advice.csv", row.names = FALSE, na = "", quote = FALSE)
