# Makes coxph-data.csv (synthetic trials of individuals), coxph-fits.csv, and coxph-power.csv, which takes some minutes.
# Run it in this folder: Rscript coxph.R
library(survival)
set.seed(1)

# Everyone's time, from a Clayton copula by Marshall and Olkin's method.
trial <- function(sizes, arms, hazard, ratio, theta, follow_up, accrual) {
  cluster <- rep(seq_along(sizes), sizes)
  arm <- arms[cluster]
  survival <- (1 + rexp(length(arm)) / rgamma(length(sizes), 1 / theta)[cluster])^(-1 / theta)
  time <- -log(survival) / (hazard * ratio^arm)
  followed <- follow_up + accrual * runif(length(arm))
  data.frame(cluster, arm, time = pmin(time, followed), event = as.integer(time < followed))
}

fitted <- function(data) {
  fit <- coxph(Surv(time, event) ~ arm + cluster(cluster), data, timefix = FALSE)
  changes <- rowsum(residuals(fit, "dfbeta"), data$cluster)
  arm <- tapply(data$arm, data$cluster, mean)
  k <- ave(arm, arm, FUN = length)
  stopifnot(isTRUE(all.equal(sum(changes^2), fit$var[1])))
  c(estimate = coef(fit)[[1]], error = sqrt(sum(changes^2 * as.vector(k / (k - 1)))), df = length(arm) - 2)
}

small <- list(
  closed = trial(sample(2:12, 11, TRUE), rep(0:1, c(4, 7)), 0.5, 0.6, 0.4, 1, 0),
  staggered = trial(sample(2:12, 10, TRUE), rep(0:1, c(6, 4)), 0.6, 1.5, 0.3, 0.5, 2),
  everyone = trial(sample(2:12, 7, TRUE), rep(0:1, c(3, 4)), 50, 5, 0.2, 1, 0)
)
small <- lapply(small, transform, time = signif(time, 6))
write.csv(do.call(rbind, Map(cbind, name = names(small), small)), "coxph-data.csv", row.names = FALSE, quote = FALSE)
fits <- data.frame(name = names(small), t(sapply(small, fitted)), survival = as.character(packageVersion("survival")))
write.csv(fits, "coxph-fits.csv", row.names = FALSE, quote = FALSE)

# The event indicator's ICC, by integrating the joint survival function over both participants' follow-up.
icc_of <- function(theta, hazard, follow_up, accrual) {
  survives <- exp(-hazard * (follow_up + accrual * (1:200 - 0.5) / 200))
  both <- mean(outer(survives, survives, function(u, v) (u^-theta + v^-theta - 1)^(-1 / theta)))
  (both - mean(survives)^2) / (mean(survives) * (1 - mean(survives)))
}

rejections <- function(design, ratio) with(design, {
  hazard <- log(2) / median
  gap <- function(theta) mean(sapply(hazard * c(1, ratio), icc_of, theta = theta, follow_up, accrual)) - icc
  theta <- uniroot(gap, c(1e-4, 20), tol = 1e-9)$root
  mean(replicate(replicates, {
    sizes <- smallest - 1 + sample.int(largest - smallest + 1, control + intervention, TRUE)
    fit <- fitted(trial(sizes, rep(0:1, c(control, intervention)), hazard, ratio, theta, follow_up, accrual))
    abs(fit[["estimate"]] / fit[["error"]]) > qt(0.975, fit[["df"]])
  }))
})

designs <- data.frame(
  median = c(24, 3, 18), follow_up = c(12, 12, 6), accrual = c(0, 0, 24), hazard_ratio = c(0.55, 0.6, 1.6),
  icc = c(0.05, 0.05, 0.1), control = c(12, 8, 10), intervention = c(12, 8, 20), smallest = c(20, 15, 2),
  largest = c(20, 15, 22), replicates = 4000
)
rows <- split(designs, seq_len(nrow(designs)))
designs$power <- sapply(rows, function(design) rejections(design, design$hazard_ratio))
designs$type_1_error <- sapply(rows, rejections, ratio = 1)
write.csv(designs, "coxph-power.csv", row.names = FALSE, quote = FALSE)
