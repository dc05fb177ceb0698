# Makes arms-mvtnorm.csv and arms-participants.csv. Run it in this folder: Rscript arms.R
library(mvtnorm)
set.seed(1)

# Joint chances of correlated noncentral t tests. A variance ratio is an arm's variance over the control's.
joint <- function(shifts, ratios, critical, sides, df) {
  loadings <- sqrt(1 / (1 + ratios))
  corr <- outer(loadings, loadings)
  diag(corr) <- 1
  accepted <- function(tests) {
    ends <- rep(critical, length(tests))
    if (length(tests) == 1) return(pt(critical, df, shifts[tests]) - (sides == 2) * pt(-critical, df, shifts[tests]))
    pmvt(if (sides == 2) -ends else ends - Inf, ends, shifts[tests], df, corr[tests, tests],
         algorithm = GenzBretz(maxpts = 2e6, abseps = 2e-6))[1]
  }
  subsets <- unlist(lapply(seq_along(shifts), combn, x = length(shifts), simplify = FALSE), recursive = FALSE)
  chances <- sapply(subsets, accepted)
  data.frame(shifts = paste(shifts, collapse = " "), ratios = paste(ratios, collapse = " "), critical, sides, df,
             any = round(1 - tail(chances, 1), 7), all = round(1 + sum((-1)^lengths(subsets) * chances), 7))
}

write.csv(rbind(
  joint(c(0, 0), c(1, 1), 17.4, 2, 1), joint(c(20, 25), c(1, 2), 17.4, 2, 1), joint(c(0, 0, 0), c(1, 1, 1), 4.3, 1, 2),
  joint(c(6, 7, 5), c(2, 2, 1), 6.2, 2, 2), joint(c(3, -4), c(0.5, 1.5), 3.9, 2, 3), joint(c(3, 4), c(0.5, 1.5), 3.9, 2, 3),
  joint(c(3, 3.2), c(0.001, 0.002), 2.6, 2, 5), joint(c(2, 3, 0), c(0.1, 1, 100), 2.2, 1, 12),
  joint(c(3, 3.5, 4, 2.5), c(2, 2, 2, 2), 2.5, 2, 200)
), "arms-mvtnorm.csv", row.names = FALSE, quote = FALSE)

# Plain trials: every participant is drawn, and the means of the clusters are fitted by lm or glm.
trials <- 4000
clusters_of <- function(design, means) {
  group <- rep(seq_along(design$k), design$k)
  group <- group[runif(length(group)) > design$lost[1]]
  size <- rbinom(length(group), design$sizes[sample(length(design$sizes), length(group), TRUE)], 1 - design$lost[2])
  x <- rnorm(length(group))
  id <- rep(seq_along(group), size)
  mu <- means[group]
  icc <- design$icc
  y <- switch(design$type,
    continuous = (mu + sqrt(icc * design$r2) * x + rnorm(length(mu), 0, sqrt(icc * (1 - design$r2))))[id] +
      rnorm(length(id), 0, sqrt(1 - icc)),
    binary = rbinom(length(id), 1, rbeta(length(mu), mu * (1 / icc - 1), (1 - mu) * (1 / icc - 1))[id]),
    count = {  # An overdispersion of 2.
      rate <- rgamma(length(mu), mu / (2 * icc), scale = 2 * icc)[id]
      rnbinom(length(id), mu = rate, size = rate / (2 * (1 - icc) - 1))
    })
  seen <- size > 0
  precision <- 1 / (icc * (1 - design$r2) + (1 - icc) / size[seen])
  data.frame(y = as.vector(tapply(y, id, mean)), group = group[seen], x = x[seen],
             weight = if (length(design$sizes) > 1) precision else 1)
}

# Dunnett's test as multcomp makes it, at the correlations that each trial estimates.
multi_arm <- function(design, null) {
  data <- clusters_of(design, if (null) rep(design$means[1], length(design$k)) else design$means)
  family <- switch(design$type, continuous = gaussian(), binary = quasibinomial("identity"), count = quasipoisson("identity"))
  fit <- glm(if (design$r2) y ~ factor(group) + x else y ~ factor(group), family, data, weights = weight,
             mustart = ave(data$y, data$group))
  arms <- seq_along(design$k)[-1]
  covariance <- vcov(fit)[arms, arms]
  t <- abs(coef(fit)[arms]) / sqrt(diag(covariance))
  t <- if (null) max(t) else design$deciding(t)
  p <- 2 * pt(-t, fit$df.residual)
  if (p > 0.05 || p < 0.05 / length(arms)) return(p < 0.05)
  pmvt(-rep(t, length(arms)), rep(t, length(arms)), df = fit$df.residual, corr = cov2cor(covariance))[1] > 0.95
}

factorial <- function(design, null) {
  cells <- expand.grid(rep(list(c(-1, 1)), log2(length(design$k))))
  data <- clusters_of(design, design$means(cells, if (null) 0 else 1))
  terms <- paste0("y ~ (", paste(names(cells), collapse = " + "), ")^2", if (design$r2) " + x")
  coef(summary(lm(terms, cbind(data, cells[data$group, ]), weights = weight)))[design$term, 4] < 0.05
}

design <- function(test, type, k, sizes, icc, ..., lost = c(0, 0), r2 = 0) {
  list(test = test, type = type, k = k, sizes = sizes, icc = icc, lost = lost, r2 = r2, ...)
}
designs <- list(
  arms_continuous = design(multi_arm, "continuous", c(8, 6, 6, 6), c(5, 10, 30), 0.1, r2 = 0.5,
                           means = c(0, 0.55, 0.6, 0.7), deciding = min),
  arms_binary = design(multi_arm, "binary", c(16, 10, 10), c(10, 20, 45), 0.04, lost = c(0.1, 0.1),
                       means = c(0.4, 0.22, 0.15), deciding = function(t) t[1]),
  arms_count = design(multi_arm, "count", c(7, 7, 7), 15, 0.05, means = c(2, 1.4, 2.6), deciding = max),
  factorial_continuous = design(factorial, "continuous", rep(3, 8), c(5, 10, 30), 0.1, r2 = 0.5, term = "Var1:Var2",
                                means = function(cells, on) on * 0.8 / 4 * cells$Var1 * cells$Var2 + 0.3 * cells$Var3),
  factorial_binary = design(factorial, "binary", rep(6, 4), c(10, 20, 45), 0.04, lost = c(0.1, 0.1), term = "Var1",
                            means = function(cells, on) 0.4 - on * 0.16 * (cells$Var1 > 0)),
  factorial_count = design(factorial, "count", rep(2, 8), 15, 0.05, term = "Var1",
                           means = function(cells, on) 2 - on * 0.8 * (cells$Var1 > 0))
)
rate <- function(design, null) mean(replicate(trials, design$test(design, null)))
write.csv(data.frame(name = names(designs), trials, power = sapply(designs, rate, FALSE),
                     type_1_error = sapply(designs, rate, TRUE)), "arms-participants.csv", row.names = FALSE, quote = FALSE)
