# Makes one synthetic pilot as CSV, and in the formats that only R writes. Run it in this folder: Rscript pilot-formats.R
library(haven)
set.seed(5)

site <- rep(1:6, c(4, 6, 5, 7, 4, 6))
score <- round(50 + rnorm(6, 0, 4)[site] + rnorm(length(site), 0, 5), 1)
score[c(3, 12, 20)] <- NA
arm <- c("témoin", "traité")[site %% 2 + 1]
smokes <- c("Yes", "No")[1 + (runif(length(site)) < site / 7)]
smokes[7] <- NA
plain <- data.frame(site, arm, score, smokes)
write.csv(plain, "pilot-formats.csv", row.names = FALSE, fileEncoding = "UTF-8")

coded <- score
coded[c(3, 12)] <- c(999, -5)
odd <- site %% 2
labelled <- tibble::tibble(
  site = as.Date("2020-01-01") + site,
  arm = labelled(odd, c("témoin" = 0, "traité" = 1)),
  score = labelled_spss(coded, na_values = 999, na_range = c(-9, -1), label = "The score"),
  smokes = labelled(match(smokes, c("Yes", "No")), c(Yes = 1L, No = 2L))
)
saveRDS(labelled, "pilot-labelled.rds")

factors <- transform(plain, site = factor(site), arm = factor(arm), smokes = factor(smokes))
logicals <- transform(plain, smokes = smokes == "Yes")
twice <- function(x) 2 * x
factors$score <- cbind(factors$score)
save(factors, twice, logicals, file = "pilot-frames.rda", compress = "xz")

foreign::write.dta(plain, "pilot-old.dta")

write_sas(plain, "pilot-sas")
packed <- gzfile("pilot-sas7bdat.gz", "wb")
writeBin(readBin("pilot-sas", "raw", file.size("pilot-sas")), packed)
close(packed)
unlink("pilot-sas")
