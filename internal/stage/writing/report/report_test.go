package report

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
)

func TestOrderQuantilesAgreeWithR(t *testing.T) {
	for _, c := range []struct {
		rank, m   int64
		low, high float64 // qbeta(c(0.025, 0.975), rank, m + 1 - rank)
	}{
		{1, 10, 0.0025285785, 0.30849711},
		{10, 10, 0.69150289, 0.99747142},
		{30, 1e6, 2.0240963e-05, 4.1648574e-05},
		{1000, 1e6, 0.00093900121, 0.0010628872},
		{1000, 1000, 0.99631792, 0.99997468},
		{1001, 1e6, 0.00093997027, 0.0010639181},
		{1, 1e7, 2.5317808e-09, 3.6888788e-07},
		{900, 1e12, 8.4215389e-10, 9.5974027e-10},
		{5e6, 1e7, 0.49969005, 0.50030985},
	} {
		low, high := orderQuantile(c.rank, c.m, 0.025), orderQuantile(c.rank, c.m, 0.975)
		if !(math.Abs(low/c.low-1) < 0.002 && math.Abs(high/c.high-1) < 0.002) {
			t.Errorf("%+v: got %v, %v", c, low, high)
		}
	}
}

func rowsOf(t *testing.T, points []point) *Rows {
	r := NewRows(job.InMemory())
	if err := r.points.Append(points...); err != nil {
		t.Fatal(err)
	}
	return r
}

func pointAt(chromosome string, position, strength float64) point {
	return point{chromosome: nameOf([]byte(chromosome)), position: position, strength: strength}
}

func TestManhattanOrdersChromosomesAndPlacesPoints(t *testing.T) {
	var points []point
	for _, name := range []string{"chrX", "10", "scaffold", "MT", "chr2", "Y", "Chr1"} {
		points = append(points, pointAt(name, 100, 0), pointAt(name, 900, 0))
	}
	c, err := rowsOf(t, append(points, pointAt("10", 500, 9))).manhattanChart(0, 1, nil)
	if err != nil {
		t.Fatal(err)
	}
	var labels []string
	for _, tick := range c.X.Ticks {
		labels = append(labels, tick.Label)
	}
	if want := []string{"1", "2", "10", "X", "Y", "MT", "scaffold"}; !slices.Equal(labels, want) {
		t.Errorf("got %q", labels)
	}
	var peaks [][2]int
	c.Layers[0].(*raster).runs(1, func(_, column, _, to int) {
		if to > 0 {
			peaks = append(peaks, [2]int{column, to})
		}
	})
	// The middle of the third chromosome of seven, under 3% of headroom.
	if want := [][2]int{{385, 290}}; !slices.Equal(peaks, want) {
		t.Errorf("got peaks %v, want %v", peaks, want)
	}
}

func TestManhattanIsBounded(t *testing.T) {
	random, points := rand.New(rand.NewPCG(1, 2)), make([]point, 120_000) // a scatter that merges worst
	for i := range points {
		points[i] = pointAt(fmt.Sprint(i%2000), random.Float64()*1e6, random.Float64()*50)
	}
	for _, plots := range []int{1, finding.DetailedFamilies} {
		c, err := rowsOf(t, points).manhattanChart(0, plots, nil)
		if err != nil {
			t.Fatal(err)
		}
		if svg, err := c.SVG(); err != nil || plots*len(svg) > 800_000 {
			t.Errorf("one of %d plots takes %d bytes: %v", plots, len(svg), err)
		}
	}
	for i := range points {
		points[i] = pointAt(fmt.Sprint(i), 1, 1)
	}
	if c, err := rowsOf(t, points).manhattanChart(0, 1, nil); c != nil || !errors.Is(err, errCrowded) {
		t.Errorf("too many chromosomes were drawn: %v", err)
	}
}
