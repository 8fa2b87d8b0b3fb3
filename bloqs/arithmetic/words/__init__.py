"""Operations on whole registers: sums, products, comparisons, choices and lookups."""
