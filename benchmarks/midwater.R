# The midwater trial in vectorised base R. simulation.py writes `stocks` above this, and reads the last line.
trial <- function(n) {
  set.seed(1)
  residual <- 0
  noise <- lapply(1:30, function(at) with(stocks[[1]], {
    residual <<- 0.47 * residual + sqrt(1 - 0.47^2) * 0.3 * rnorm(n)
    list(strength = exp(residual), demand = sample(demands, n, TRUE),
         cpue = exp(0.25 * rnorm(n)), survey = exp(sample(survey_sds, n, TRUE) * rnorm(n)))
  }))
  sapply(stocks, variant, noise, n)[, 1]
}

variant <- function(stock, noise, n) with(stock, {
  numbers <- matrix(start, n, length(start), byrow = TRUE)
  plus <- ncol(numbers)
  tac <- rep(31500, n); before <- 4824; last <- 5000
  cpue <- as.list(real_cpue); survey <- as.list(real_survey)  # from 2003
  depletion <- catches <- changes <- matrix(0, n, 30)
  bycaught <- limited <- 0
  for (at in 1:30) {
    year <- 2007 + at
    drawn <- noise[[at]]
    spawning <- drop(numbers %*% spawning_mass)
    numbers[, 1] <- recruits * spawning / (k * (1 - h) + (5 * h - 1) * spawning) * drawn$strength
    depletion[, at] <- spawning / k
    if (year >= 2013) {
      recent <- (year - 4):(year - 2) - 2002
      index <- 0.82 * Reduce(`+`, cpue[recent]) / 3 / mean(real_cpue[1:7]) +
        0.18 * Reduce(`+`, survey[recent]) / 3 / mean(real_survey[1:7])
      set <- round(pmax(tac * pmin(pmax(0.85 + (index - 0.55) * 0.25 / 0.71, 0.85), 1.1), 25000))
      changes[, at] <- abs(set / tac - 1)
      tac <- set
    }
    bycatch <- pmin(drawn$demand, round(pmax(18000 - before - last, 0)))
    biomass <- numbers %*% seen
    loss <- cbind(bycatch, tac + 12500) / (biomass + 1e-200)
    loss <- loss %*% t(selectivity)
    taken <- 0.95 / pmax(loss[cbind(1:n, max.col(loss, "first"))], 0.95)
    left <- numbers * (1 - loss * taken) * exp(-0.3)
    numbers <- cbind(0, left[, -plus])
    numbers[, plus] <- numbers[, plus] + left[, plus]
    before <- last; last <- bycatch * taken; catches[, at] <- tac * taken
    bycaught <- bycaught + mean(last); limited <- limited + mean(drawn$demand > bycatch)
    if (year > 2012) cpue[[year - 2002]] <- q[1] * biomass[, 2] * drawn$cpue
    if (year > 2011) survey[[year - 2002]] <- q[2] * biomass[, 2] * drawn$survey
  }
  levels <- apply(depletion, 2, quantile, c(0.05, 0.5))
  c(min(levels[1, ]), levels[2, 30], mean(catches), mean(changes[, -(1:5)]), bycaught / 30, limited / 30)
})
runs <- replicate(3, c(system.time(figures <- trial(as.integer(commandArgs(TRUE)[1])))[["elapsed"]], figures))
cat(min(runs[1, ]), runs[-1, 1])
