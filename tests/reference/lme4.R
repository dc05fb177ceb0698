# Makes lme4-data.csv (synthetic trials of individuals) and lme4-fits.csv. Run it in this folder: Rscript lme4.R
library(lme4)
set.seed(1)

trial <- function(name, model, clusters, spread, base, singular) {
  repeat {
    cluster <- rep(seq_len(clusters), sample(2:25, clusters, replace = TRUE))
    arm <- as.integer(cluster %% 3 == 0 | cluster %% 7 == 0)
    eta <- base + 0.5 * arm + rnorm(clusters, 0, spread)[cluster]
    if (model == "linear") {
      y <- round(eta + rnorm(length(eta)), 2)
      fit <- lmer(y ~ arm + (1 | cluster), control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10)))
    } else {
      y <- rbinom(length(eta), 1, plogis(eta))
      control <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-10))
      fit <- glmer(y ~ arm + (1 | cluster), family = binomial, control = control)
    }
    if (isSingular(fit) == singular) break
  }
  figures <- data.frame(name, model, estimate = fixef(fit)[[2]], error = sqrt(vcov(fit)[2, 2]),
                        variance = VarCorr(fit)$cluster[1], lme4 = as.character(packageVersion("lme4")))
  list(data = data.frame(name, cluster, arm, y), figures = figures)
}

trials <- list(
  trial("a", "linear", 12, 0.3, 0, FALSE), trial("b", "linear", 8, 1.5, 10, FALSE), trial("c", "linear", 10, 0, 0, TRUE),
  trial("d", "logistic", 20, 0.5, -0.8, FALSE), trial("e", "logistic", 14, 1.5, -1.5, FALSE),
  trial("f", "logistic", 12, 0, -0.5, TRUE)
)
write.csv(do.call(rbind, lapply(trials, `[[`, "data")), "lme4-data.csv", row.names = FALSE, quote = FALSE)
write.csv(do.call(rbind, lapply(trials, `[[`, "figures")), "lme4-fits.csv", row.names = FALSE, quote = FALSE)
