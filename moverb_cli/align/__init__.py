"""From matches to records: strata, loci, primaries and pairs."""
