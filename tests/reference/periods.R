# Makes periods-means.csv, periods-fits.csv and periods-simulations.csv from synthetic trials of individuals.
# Run it in this folder: Rscript periods.R (about ten minutes)
suppressMessages({ library(lme4); library(geepack) })
set.seed(1)
SEQUENCES <- 3; PERIODS <- 4; EACH <- 6; REPLICATES <- 1000
CLUSTERS <- SEQUENCES * EACH

# A row for each measurement. A cohort keeps its first `stay` share of places, and has new people in the rest.
layout <- function(sizes, stay = 0, subclusters = 1) {
  rows <- expand.grid(place = seq_len(max(sizes)), period = seq_len(PERIODS), cluster = seq_len(CLUSTERS))
  rows <- rows[rows$place <= sizes[rows$cluster], ]
  within(rows, {
    time <- pmax(period - (cluster - 1) %/% EACH - 1, 0)
    x <- as.numeric(time > 0)
    cell <- as.integer(factor(paste(cluster, period)))
    person <- as.integer(factor(paste(cluster, place, ifelse(place <= stay * sizes[cluster], 0, period))))
    subcluster <- as.integer(factor(paste(cluster, place %% subclusters)))
    subcell <- as.integer(factor(paste(subcluster, period)))
  })
}
normal <- function(group, variance) rnorm(max(group), 0, sqrt(variance))[group]
uniform <- function(group, variance) runif(max(group), -1, 1)[group] * sqrt(3 * variance)
decaying <- function(rows, variance, rate) {
  effects <- matrix(rnorm(CLUSTERS * PERIODS), CLUSTERS) %*% chol(variance * toeplitz(rate^(0:(PERIODS - 1))))
  effects[cbind(rows$cluster, rows$period)]
}
equal <- function(size) rep(size, CLUSTERS)
unequal <- function() sample(c(4, 8, 24), CLUSTERS, replace = TRUE)
nested <- function(rows, icc, draw = normal) draw(rows$cluster, 0.8 * icc) + draw(rows$cell, 0.2 * icc)
binary <- function(rows, mean, standardised) rbinom(nrow(rows), 1, mean + sqrt(mean * (1 - mean)) * standardised)
# Overdispersion 2 and an ICC of 0.05: the variance is 0.1 times the mean between clusters, and 1.9 times it within.
count <- function(rows, mean) {
  true <- mean + sqrt(2 * mean) * nested(rows, 0.05, uniform)
  rnbinom(nrow(rows), size = true / 0.9, mu = true)
}

quietly <- lmerControl(calc.derivs = FALSE, check.conv.singular = "ignore")
tested <- function(coefficients, covariance) {
  weights <- as.numeric(grepl("^x$|^factor\\(time", names(coefficients)))
  weights <- weights / sum(weights)
  c(estimate = sum(weights * coefficients), error = sqrt(drop(weights %*% as.matrix(covariance) %*% weights)))
}
mixed <- function(rows, terms, ...) {
  fit <- lmer(as.formula(paste("y ~ factor(period) +", terms)), rows, ...)
  tested(fixef(fit), vcov(fit))
}
nested_fit <- function(rows, terms = "x") mixed(rows, paste(terms, "+ (1 | cluster) + (1 | cell)"), control = quietly)
# lme4 has no decaying correlation, so nlme fits it to the means of equal clusters.
decay_fit <- function(rows) {
  fit <- nlme::gls(y ~ factor(period) + x, aggregate(y ~ cluster + period + x, rows, mean),
                   nlme::corExp(c(3, 0.5), ~ period | cluster, nugget = TRUE),
                   control = nlme::glsControl(apVar = FALSE, returnObject = TRUE))
  tested(coef(fit), vcov(fit))
}
# geepack has no Kauermann-Carroll correction, so this is the plain sandwich.
marginal_fit <- function(rows, family) {
  fit <- geese(y ~ factor(period) + x, id = cluster, data = rows, family = family, corstr = "exchangeable")
  tested(fit$beta, fit$vbeta)
}

scenarios <- list(
  plain = function(rows = layout(equal(12))) {
    nested_fit(transform(rows, y = 0.25 * x + nested(rows, 0.1) + normal(person, 0.9)))
  },
  decay = function(rows = layout(equal(12))) {
    decay_fit(transform(rows, y = 0.25 * x + decaying(rows, 0.1, 0.7) + normal(person, 0.9)))
  },
  unequal = function(rows = layout(unequal())) {
    rows$y <- rows$x * (0.25 + normal(rows$cluster, 0.04)) + nested(rows, 0.1) + normal(rows$person, 0.9)
    nested_fit(rows, "x + (0 + x | cluster)")
  },
  open_cohort = function(rows = layout(unequal(), stay = 0.75)) {
    rows$y <- 0.25 * rows$x + nested(rows, 0.1) + normal(rows$person, 0.54) + rnorm(nrow(rows), 0, 0.6)
    # Fitted to individuals, the model would also use who stayed, which the means do not show.
    means <- aggregate(cbind(y, size) ~ cluster + period + x + cell, transform(rows, size = 1), sum)
    means <- transform(means, y = y / size, smallness = 1 / sqrt(size))
    fit <- lmer(y ~ factor(period) + x + (1 | cluster) + (1 | cell) + (0 + smallness | cluster), means, weights = size,
                control = lmerControl(calc.derivs = FALSE, check.conv.singular = "ignore",
                                      check.nobs.vs.nlev = "ignore", check.nobs.vs.nRE = "ignore"))
    tested(fixef(fit), vcov(fit))
  },
  exposure = function(rows = layout(equal(12))) {
    nested_fit(transform(rows, y = 0.25 * x + nested(rows, 0.1) + normal(person, 0.9)), "factor(time)")
  },
  binary = function(rows = layout(equal(12))) {
    nested_fit(transform(rows, y = binary(rows, 0.4 - 0.12 * x, nested(rows, 0.05, uniform))))
  },
  binary_subclusters = function(rows = layout(equal(12), subclusters = 3)) {
    own <- uniform(rows$subcluster, 0.8 * 0.03) + uniform(rows$subcell, 0.2 * 0.03)
    rows$y <- binary(rows, 0.55 - 0.12 * rows$x, nested(rows, 0.02, uniform) + own)
    nested_fit(rows, "x + (1 | subcluster) + (1 | subcell)")
  },
  count = function(rows = layout(equal(12))) nested_fit(transform(rows, y = count(rows, 2 - 0.4 * x))),
  log_odds = function(rows = layout(equal(12))) {
    mean <- plogis(qlogis(0.4) + 0.1 * (rows$period - 1) - 0.5 * rows$x)
    marginal_fit(transform(rows, y = binary(rows, mean, uniform(cluster, 0.05))), binomial)
  },
  log_rate = function(rows = layout(equal(12))) {
    mean <- 2 * exp(0.1 * (rows$period - 1) - 0.2 * rows$x)
    true <- mean + sqrt(2 * mean) * uniform(rows$cluster, 0.05)
    marginal_fit(transform(rows, y = rnbinom(nrow(rows), size = true / 0.9, mu = true)), poisson)
  }
)

# Single fits of cluster-period means, which ours must match to the optimiser's accuracy.
single <- function(name, sizes, terms) {
  rows <- layout(sizes, stay = 1)
  rows$y <- rows$x * (0.25 + normal(rows$cluster, 0.1)) + decaying(rows, 0.2, 0.6) + normal(rows$person, 0.5) +
    rnorm(nrow(rows), 0, 0.6)
  means <- aggregate(y ~ cluster + period + x + time + cell, rows, function(y) round(mean(y), 4))
  means <- transform(means, size = sizes[cluster], smallness = 1 / sqrt(sizes[cluster]))
  exact <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), check.nobs.vs.nlev = "ignore",
                       check.nobs.vs.nRE = "ignore", check.conv.singular = "ignore", calc.derivs = FALSE)
  fit <- if (is.null(terms)) decay_fit(means) else {
    model <- lmer(as.formula(paste("y ~ factor(period) + (1 | cluster) +", terms)), means, weights = size, control = exact)
    tested(fixef(model), vcov(model))
  }
  list(means = data.frame(name, means[c("cluster", "period", "size", "y")]), fit = data.frame(name, t(fit)))
}
singles <- list(
  single("plain", equal(12), "x"),
  single("decay", equal(12), NULL),
  single("exposure", equal(12), "factor(time) + (0 + x | cluster)"),
  single("unequal", unequal(), "x + (1 | cell)"),
  single("everything", unequal(), "x + (1 | cell) + (0 + smallness | cluster) + (0 + x | cluster)")
)
save <- function(rows, name) write.csv(do.call(rbind, rows), name, row.names = FALSE, quote = FALSE)
save(lapply(singles, `[[`, "means"), "periods-means.csv")
save(lapply(singles, `[[`, "fit"), "periods-fits.csv")

save(lapply(names(scenarios), function(name) {
  fits <- suppressWarnings(replicate(REPLICATES, scenarios[[name]]()))
  data.frame(name, replicates = REPLICATES, mean = mean(fits[1, ]), sd = sd(fits[1, ]), error = mean(fits[2, ]),
             power = mean(abs(fits[1, ] / fits[2, ]) > qt(0.975, CLUSTERS - 2)))
}), "periods-simulations.csv")
