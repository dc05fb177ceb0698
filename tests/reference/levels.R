# Makes levels-rates.csv: how often trials of single participants reject, with and without their effect.
# tests/plugins/test_levels_simulation.py has the same designs as specs. Run it in this folder: Rscript levels.R
library(lme4)
set.seed(1)

quick <- lmerControl(calc.derivs = FALSE, check.conv.singular = "ignore")
by_lmer <- function(formula, data, df) {
  abs(coef(summary(lmer(formula, data, control = quick)))["arm", "t value"]) > qt(0.975, df)
}
beta_about <- function(mean, variance, room) rbeta(length(mean), mean * (room / variance - 1), (1 - mean) * (room / variance - 1))
gamma_about <- function(mean, scale) rgamma(length(mean), mean / scale, scale = scale)
kept <- function(data, lost) data[runif(nrow(data)) > lost, ]
cluster_means <- function(data) {
  means <- data[!duplicated(data$cluster), ]
  means$y <- tapply(data$y, data$cluster, mean)[as.character(means$cluster)]
  means
}

three_levels <- function(arms, J, n) {
  K <- sum(arms)
  data.frame(cluster = rep(1:K, each = J * n), sub = rep(1:(K * J), each = n), arm = rep(rep(0:1, arms), each = J * n))
}
sites <- function(S, split, m) {
  data.frame(site = rep(1:S, each = sum(split) * m), cluster = rep(1:(S * sum(split)), each = m),
             arm = rep(rep(rep(0:1, split), S), each = m))
}
normal_by <- function(unit, variance) rnorm(max(unit), 0, sqrt(variance))[unit]
site_differences <- function(data) {
  cells <- with(cluster_means(data), tapply(y, list(site, arm), mean))
  t.test(cells[, 2] - cells[, 1])$p.value < 0.05
}
within_sites <- function(data) {
  fit <- lm(y ~ arm * factor(site), cluster_means(data), contrasts = list("factor(site)" = "contr.sum"))
  coef(summary(fit))["arm", 4] < 0.05
}

designs <- list(
  multilevel_continuous = function(on) {
    d <- three_levels(c(10, 10), 3, 6)
    d$y <- 0.6 * on * d$arm + normal_by(d$cluster, 0.2) + normal_by(d$sub, 0.1) + rnorm(nrow(d), 0, sqrt(0.7))
    by_lmer(y ~ arm + (1 | cluster) + (1 | sub), kept(d, 0.15), 18)
  },
  multilevel_covariates = function(on) {
    d <- three_levels(c(9, 9), 3, 6)
    d$a <- normal_by(d$cluster, 0.08); d$b <- normal_by(d$cluster, 0.08)
    d$c <- normal_by(d$sub, 0.1); d$e <- rnorm(nrow(d), 0, sqrt(0.1))
    d$y <- with(d, 0.7 * on * arm + a + b + c + e + normal_by(cluster, 0.24) + normal_by(sub, 0.1) + rnorm(nrow(d), 0, sqrt(0.3)))
    by_lmer(y ~ arm + a + b + c + e + (1 | cluster) + (1 | sub), d, 14)
  },
  multilevel_binary = function(on) {
    d <- three_levels(c(10, 20), 3, 8)
    p <- rep(c(0.3, 0.3 - 0.15 * on), c(10, 20)); v <- p * (1 - p)
    of_sub <- beta_about(rep(beta_about(p, 0.05 * v, v), each = 3), rep(0.1 * v, each = 3), rep(0.95 * v, each = 3))
    d$y <- rbinom(nrow(d), 1, of_sub[d$sub])
    t.test(y ~ arm, kept(cluster_means(kept(d, 0.2)), 0.1))$p.value < 0.05
  },
  multilevel_count = function(on) {
    d <- three_levels(c(12, 12), 2, 10)
    of_cluster <- gamma_about(0.5 * rep(c(2, 2 - 0.8 * on), each = 12), 0.04 * 1.5)
    mu <- gamma_about(rep(of_cluster, each = 2), 0.08 * 1.5)[d$sub]
    d$y <- rnbinom(nrow(d), size = mu / (0.88 * 1.5 - 1), mu = mu)
    t.test(y ~ arm, cluster_means(d), var.equal = TRUE)$p.value < 0.05
  },
  multisite_continuous = function(on) {
    d <- sites(12, c(3, 3), 6)
    effect <- 0.5 * on + normal_by(d$site, 0.5^2)
    d$y <- effect * (d$arm - 0.5) + normal_by(d$site, 0.2) + normal_by(d$cluster, 0.1) + rnorm(nrow(d), 0, sqrt(0.7))
    by_lmer(y ~ arm + (1 | site) + (1 | site:arm) + (1 | cluster), kept(d, 0.1), 11)
  },
  multisite_binary = function(on) {
    d <- sites(12, c(2, 2), 15)
    p <- c(0.4, 0.4 - 0.15 * on); v <- p * (1 - p)
    at <- function(u, a) qbeta(u, p[a] * (1 / 0.05 - 1), (1 - p[a]) * (1 / 0.05 - 1))
    own <- (0.1^2 - var(at(ppoints(200), 2) - at(ppoints(200), 1))) / 2
    u <- runif(12)
    cells <- sapply(1:2, function(a) beta_about(at(u, a), own, 0.95 * v[a]))
    first <- d[!duplicated(d$cluster), ]; a <- first$arm + 1
    d$y <- rbinom(nrow(d), 1, beta_about(cells[cbind(first$site, a)], 0.04 * v[a], 0.95 * v[a] - own)[d$cluster])
    site_differences(kept(d, 0.2))
  },
  multisite_count = function(on) {
    d <- sites(10, c(1, 2), 20)
    mu <- 0.5 * c(2, 2 - 0.7 * on)
    cells <- sapply(mu, function(m) gamma_about(rep(m, 10), (0.5 * 0.4)^2 / 2 / m))
    first <- d[!duplicated(d$cluster), ]
    mu <- gamma_about(cells[cbind(first$site, first$arm + 1)], 0.05 * 1.5)[d$cluster]
    d$y <- rnbinom(nrow(d), size = mu / (0.95 * 1.5 - 1), mu = mu)
    site_differences(d)
  },
  multisite_fixed = function(on) {
    d <- sites(3, c(2, 4), 8)
    effect <- on * c(0.2, 0.6, 1)[d$site]
    d$y <- effect * d$arm + c(-1, 0, 2)[d$site] + normal_by(d$cluster, 0.1) + rnorm(nrow(d), 0, sqrt(0.8))
    within_sites(kept(d, 0.2))
  }
)

by_mixed_model <- c("multilevel_continuous", "multilevel_covariates", "multisite_continuous")
rates <- lapply(names(designs), function(name) {
  replicates <- if (name %in% by_mixed_model) 1500 else 5000
  rate <- function(on) round(mean(replicate(replicates, designs[[name]](on))), 4)
  data.frame(name, replicates, power = rate(1), type_1_error = rate(0), lme4 = as.character(packageVersion("lme4")))
})
write.csv(do.call(rbind, rates), "levels-rates.csv", row.names = FALSE, quote = FALSE)
