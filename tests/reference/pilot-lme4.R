# Makes pilot-data.csv (a synthetic, unbalanced pilot) and pilot-fits.csv. Run it in this folder: Rscript pilot-lme4.R
library(lme4)
set.seed(3)

people <- do.call(rbind, lapply(1:14, function(school) {
  sizes <- sample(1:7, sample(1:4, 1), replace = TRUE)
  data.frame(school, class = rep(seq_along(sizes), sizes), pupil = seq_len(sum(sizes)))
}))
d <- merge(people, data.frame(term = 1:3))
d <- d[runif(nrow(d)) < 0.8 & !(d$school == 2 & d$term == 3), ]
effect <- function(sd, ...) { f <- interaction(..., drop = TRUE); rnorm(nlevels(f), 0, sd)[f] }
d$arm <- ifelse(d$school %% 2 == 0, "control", "new")
d$step <- ifelse(d$term > d$school %% 3 + 1, "new", "control")
d$pretest <- round(effect(0.6, d$school) + effect(1, d$school, d$pupil), 1)
d$region <- c("north", "south", "west")[d$school %% 3 + 1]
d$score <- with(d, round(term + 0.6 * pretest + (arm == "new") + effect(0.9, school) + effect(0.6, school, class) +
                         effect(0.5, school, term) + effect(0.8, school, pupil) + rnorm(nrow(d)), 1))
d$passed <- as.integer(d$score > 2.5)
d$noise <- round(rnorm(nrow(d)), 1)
d$pretest[sample(nrow(d), 12)] <- NA
write.csv(d, "pilot-data.csv", row.names = FALSE, quote = FALSE)

variances <- function(formula, rows) {
  fit <- lmer(as.formula(formula), rows, control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10)))
  found <- as.data.frame(VarCorr(fit))
  v <- c(school = 0, "school:class" = 0, "school:term" = 0, "school:pupil" = 0, Residual = 0)
  v[found$grp] <- found$vcov
  c(cluster = v[[1]] + v[[3]], lasting = v[[1]], subcluster = v[[2]], individual = v[[4]] + v[[5]], person = v[[4]])
}

case <- function(flags, formula, covariates = NULL, rows = d) {
  if ("pretest" %in% covariates) rows <- rows[!is.na(rows$pretest), ]
  v <- variances(formula, rows)
  total <- v[["cluster"]] + v[["subcluster"]] + v[["individual"]]
  figures <- c(icc = v[["cluster"]] / total)
  if (grepl("class", formula)) figures["subcluster_icc"] <- (v[["cluster"]] + v[["subcluster"]]) / total
  if (grepl("school:term", formula)) figures["cluster_autocorrelation"] <- v[["lasting"]] / v[["cluster"]]
  if (grepl("pupil", formula)) figures["individual_autocorrelation"] <- v[["person"]] / v[["individual"]]
  if (length(covariates)) {
    levels <- c("cluster", if (grepl("class", formula)) "subcluster", "individual")
    adjusted <- variances(paste(c(formula, covariates), collapse = " + "), rows)
    figures[paste0("r2_", levels)] <- 1 - adjusted[levels] / v[levels]
    flags <- paste(c(flags, covariates), collapse = " --covariate ")
  }
  data.frame(flags, key = names(figures), value = figures, lme4 = as.character(packageVersion("lme4")))
}

first <- d[d$term == 1, ]
nested <- "(1 | school) + (1 | school:class)"
repeated <- "(1 | school) + (1 | school:term)"
cohort <- paste(repeated, "+ (1 | school:pupil)")
follow <- "--period term --participant pupil"
fits <- rbind(
  case("--outcome score --subcluster class", paste("score ~", nested)),
  case("--outcome score --subcluster class --arm arm --where term=1", paste("score ~ arm +", nested), rows = first),
  case("--outcome score --subcluster class", paste("score ~", nested), "pretest"),
  case("--outcome passed --subcluster class", paste("passed ~", nested)),
  case("--outcome noise --subcluster class", paste("noise ~", nested)),
  case("--outcome score --period term", paste("score ~ factor(term) +", repeated)),
  case("--outcome score --period term --arm step", paste("score ~ interaction(term, step) +", repeated)),
  case(paste("--outcome score", follow), paste("score ~ factor(term) +", cohort)),
  case(paste("--outcome passed", follow), paste("passed ~ factor(term) +", cohort)),
  case(paste("--outcome score --arm arm", follow), paste("score ~ factor(term) * arm +", cohort), "pretest"),
  case("--outcome score", "score ~ (1 | school)", "pretest"),
  case("--outcome score --arm arm", "score ~ arm + (1 | school)", c("pretest", "region", "noise"))
)
write.csv(fits, "pilot-fits.csv", row.names = FALSE, quote = FALSE)
