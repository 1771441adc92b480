# Wrote the .rds and .RData files in this folder. See make.py.
visits <- data.frame(
  id = rep(c("a", "Zoë"), each = 3),
  date = as.Date("2024-01-31") + c(0, 7, 14),
  score = c(1L, NA, 3L, 4L, 5L, 6L),
  weight = haven::labelled_spss(c(1.5, 2.5, -99, 4.5, 5.5, 6.5), na_values = -99),
  arm = factor(rep(c("placebo", "drug"), each = 3)),
  sex = haven::labelled(rep(c(1, 2), each = 3), c(male = 1, female = 2))
)
saveRDS(tibble::as_tibble(visits), "tibble.rds")
heights <- matrix(c(76, 80, 88, 75, 81, 86), 3, dimnames = list(c(1, 1.5, 2), c("boy1", "boy2")))
saveRDS(heights, "matrix.rds", compress = "xz")
saveRDS(list(hgt = heights, age = c(1, 1.5, 2)), "list.rds", compress = "bzip2")
people <- data.frame(id = c("a", "Zoë"), age = c(31, 45))
save(people, visits, file = "both.RData")
