package ingest

import (
	"github.com/qscan/qscan/internal/model"
)

const (
	needsPermutations = "give the permutation pass of tensorQTL, FastQTL or QTLtools"
	needsThresholds   = "give --genes a table that qscan qtl genes has written, without --neglog10 or --prefix"
)

func shapeRole(names string) role {
	return role{
		find: usually(names), remedy: needsPermutations, expects: "a Beta shape is a positive number, up to 1e12",
		accepts: func(x float64) bool { return x > 0 && x <= 1e12 },
	}
}

// findByRole takes the p columns that a later stage has asked for by their roles.
func findByRole(s *selection) error {
	for _, role := range s.pRoles {
		column, err := s.findExtra(model.Extra{Role: role})
		if err != nil {
			return err
		}
		s.addPColumn(column)
	}
	return nil
}
