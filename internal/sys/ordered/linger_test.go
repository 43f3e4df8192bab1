package ordered

import "testing"

func TestLingeringInVainBecomesRareButGoesOn(t *testing.T) {
	var l lingerer
	tries := 0
	for range 1000 {
		if l.linger(func() bool { return false }) {
			t.Fatal("nothing came")
		}
		if l.skipped.Load() == 0 {
			tries++
		}
	}
	if tries < 15 || tries > 25 {
		t.Errorf("it tried %d times in 1,000 waits, not about one time in 64", tries)
	}
}
