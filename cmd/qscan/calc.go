package main

import (
	"github.com/spf13/cobra"

	"github.com/qscan/qscan/cmd/qscan/internal/calc"
	"github.com/qscan/qscan/internal/sys/usage"
)

func newCalcCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calc",
		Short: "Work out error rates, thresholds and power, without data",
		Long: `Work out error rates, thresholds and power, without data.

Each calculator prints its inputs and its results, to six significant digits.
--json prints them as one object, at full precision.`,
		Example: `  qscan calc threshold --tests 1e6 --fwer 0.05
  qscan calc per --alpha 0.05 --power 0.8 --pi0 0.95 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newCalcFWER(), newCalcThreshold(), newCalcExcess(), newCalcPER(), newCalcFDR(), newCalcROC())
	return cmd
}

// calculator holds the parts of one calc sub-command.
type calculator struct {
	name, short, long, example string
	required                   []string // flags without a default
	compute                    func() ([]calcFigure, error)
}

func (c calculator) command() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     c.name,
		Short:   c.short,
		Long:    c.short + ".\n\n" + c.long,
		Example: "  qscan calc " + c.name + " " + c.example,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, flag := range c.required {
				if !cmd.Flags().Changed(flag) {
					return usage.Errorf("--%s is needed, as in: qscan calc %s %s", flag, c.name, c.example)
				}
			}
			figures, err := c.compute()
			if err != nil {
				return usage.Errorf("%w", err)
			}
			if asJSON {
				return writeCalcJSON(cmd.OutOrStdout(), "calc "+c.name, figures)
			}
			return writeCalcText(cmd.OutOrStdout(), figures)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

const (
	calcTestsUsage = "number of tests, such as 20000 or 1e6 (required)"
	calcAlphaUsage = "significance level of each test"
)

func newCalcFWER() *cobra.Command {
	var tests count
	var alpha float64
	cmd := calculator{
		name:  "fwer",
		short: "The chance of any false positive among uncorrected tests",
		long: `For m independent true null hypotheses, the family-wise error rate (FWER) is
1 - (1 - alpha)^m. Under any dependence it is at most m alpha.`,
		example:  "--tests 100 --alpha 0.05",
		required: []string{"tests"},
		compute: func() ([]calcFigure, error) {
			risk, err := calc.FWER(int64(tests), alpha)
			return []calcFigure{
				tests.figure("tests", "Tests"),
				calcNumber("alpha", "Level of each test", alpha),
				calcNumber("fwer", "FWER, independent tests", risk.Independent),
				calcNumber("fwer_bound", "FWER at most, any dependence", risk.Bound),
				calcNumber("expected_false", "Expected false positives", risk.ExpectedFalse),
			}, err
		},
	}.command()
	cmd.Flags().Var(&tests, "tests", calcTestsUsage)
	cmd.Flags().Float64Var(&alpha, "alpha", 0.05, calcAlphaUsage)
	return cmd
}

func newCalcThreshold() *cobra.Command {
	var tests count
	var fwer float64
	cmd := calculator{
		name:  "threshold",
		short: "The level for each test that holds the family-wise error rate",
		long: `Sidak's level, 1 - (1 - fwer)^(1/m), is exact for m independent tests.
Bonferroni's, fwer / m, is safe under any dependence.`,
		example:  "--tests 100 --fwer 0.05",
		required: []string{"tests"},
		compute: func() ([]calcFigure, error) {
			levels, err := calc.Threshold(int64(tests), fwer)
			return []calcFigure{
				tests.figure("tests", "Tests"),
				calcNumber("fwer", "FWER to hold", fwer),
				calcNumber("sidak", "Sidak level, independent tests", levels.Sidak),
				calcNumber("bonferroni", "Bonferroni level, any dependence", levels.Bonferroni),
			}, err
		},
	}.command()
	cmd.Flags().Var(&tests, "tests", calcTestsUsage)
	cmd.Flags().Float64Var(&fwer, "fwer", 0.05, "accepted chance of any false positive")
	return cmd
}

func newCalcExcess() *cobra.Command {
	var tests count
	var observed countOrZero
	var alpha float64
	cmd := calculator{
		name:  "excess",
		short: "Whether more tests are significant than chance would give",
		long: `Gives the chance of the observed count or more if all tests are null and
independent: exactly (binomial), and in the Poisson approximation. Correlated
tests, such as variants in linkage disequilibrium, make it too small.`,
		example:  "--tests 250 --alpha 0.025 --observed 12",
		required: []string{"tests", "observed"},
		compute: func() ([]calcFigure, error) {
			surprise, err := calc.Excess(int64(tests), alpha, int64(observed.count))
			return []calcFigure{
				tests.figure("tests", "Tests"),
				calcNumber("alpha", "Level of each test", alpha),
				observed.figure("observed", "Significant tests"),
				calcNumber("expected_false", "Expected by chance", surprise.Expected),
				calcProbability("p_binomial", "P(as many or more), binomial", surprise.LogBinomial),
				calcProbability("p_poisson", "P(as many or more), Poisson", surprise.LogPoisson),
			}, err
		},
	}.command()
	cmd.Flags().Var(&tests, "tests", calcTestsUsage)
	cmd.Flags().Float64Var(&alpha, "alpha", 0.05, calcAlphaUsage)
	cmd.Flags().Var(&observed, "observed", "number of significant tests (required)")
	return cmd
}

func newCalcPER() *cobra.Command {
	var alpha, power, pi0 float64
	cmd := calculator{
		name:     "per",
		short:    "The chance that a significant result is false",
		long:     "Morton's posterior error rate (PER) is alpha pi0 / (alpha pi0 + power (1 - pi0)).",
		example:  "--alpha 0.05 --power 0.8 --pi0 0.95",
		required: []string{"pi0"},
		compute: func() ([]calcFigure, error) {
			per, err := calc.PER(alpha, power, pi0)
			return []calcFigure{
				calcNumber("alpha", "Level of each test", alpha),
				calcNumber("power", "Power", power),
				calcNumber("pi0", "Share of true nulls", pi0),
				calcNumber("per", "Posterior error rate", per),
			}, err
		},
	}.command()
	cmd.Flags().Float64Var(&alpha, "alpha", 0.05, calcAlphaUsage)
	cmd.Flags().Float64Var(&power, "power", 0.8, "chance that a real effect is significant")
	cmd.Flags().Float64Var(&pi0, "pi0", 0, "share of hypotheses that are true nulls (required)")
	return cmd
}

func newCalcFDR() *cobra.Command {
	var tests, observed count
	var cutoff, pi0 float64
	cmd := calculator{
		name:  "fdr",
		short: "The false discovery rate at a p-value cutoff, from counts",
		long: `Of m tests, pi0 m cutoff are expected to pass by chance. Their share of those
observed estimates the false discovery rate (FDR). A pi0 of 1 errs on the high side.`,
		example:  "--tests 48358 --cutoff 0.005 --observed 3722",
		required: []string{"tests", "cutoff", "observed"},
		compute: func() ([]calcFigure, error) {
			share, err := calc.FDR(int64(tests), cutoff, int64(observed), pi0)
			return []calcFigure{
				tests.figure("tests", "Tests"),
				calcNumber("cutoff", "P-value cutoff", cutoff),
				observed.figure("observed", "Tests that pass it"),
				calcNumber("pi0", "Share of true nulls", pi0),
				calcNumber("expected_false", "Expected by chance", share.ExpectedFalse),
				calcNumber("fdr", "Estimated FDR", share.FDR),
			}, err
		},
	}.command()
	cmd.Flags().Var(&tests, "tests", calcTestsUsage)
	cmd.Flags().Float64Var(&cutoff, "cutoff", 0, "p-value cutoff (required)")
	cmd.Flags().Var(&observed, "observed", "number of p-values at or below the cutoff (required)")
	cmd.Flags().Float64Var(&pi0, "pi0", 1, "share of hypotheses that are true nulls")
	return cmd
}

func newCalcROC() *cobra.Command {
	var effect float64
	var alphas []float64
	cmd := calculator{
		name:  "roc",
		short: "Power against significance level, for a one-sided normal test",
		long: `The statistic is N(0, 1) under the null and N(effect, 1) otherwise. The area under
the ROC curve is Phi(effect / sqrt 2). For a two-sided test, halve --alpha.`,
		example:  "--effect 1",
		required: []string{"effect"},
		compute: func() ([]calcFigure, error) {
			curve, err := calc.ROC(effect, alphas)
			return []calcFigure{
				calcNumber("effect", "Effect, in standard errors", effect),
				calcNumber("area", "Area under the ROC curve", curve.Area),
				calcPowerCurve(alphas, curve.Power),
			}, err
		},
	}.command()
	const effectUsage = "mean of the statistic under the alternative, in standard errors (required)"
	usualLevels := []float64{0.1, 0.05, 0.01, 0.001, 1e-5, 5e-8}
	cmd.Flags().Float64Var(&effect, "effect", 0, effectUsage)
	cmd.Flags().Float64SliceVar(&alphas, "alpha", usualLevels, "`levels` at which to give the power")
	cmd.Flags().Lookup("alpha").DefValue = "0.1,0.05,0.01,0.001,1e-5,5e-8" // pflag would show 5e-8 as 0.000000
	return cmd
}
