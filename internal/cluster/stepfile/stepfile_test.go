package stepfile

import (
	"bytes"
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/store/spill"
)

// The steps' tests cover whole files: cuts, flipped bits, fuzzing, and the stored ones of each version.

func TestDigestIsTheHashOfEachMebibytesHash(t *testing.T) {
	data := make([]byte, 3<<20+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for _, size := range []int{0, 1, 1 << 20, len(data)} {
		var sums []byte
		for chunk := range slices.Chunk(data[:size], 1<<20) {
			sum := sha256.Sum256(chunk)
			sums = append(sums, sum[:]...)
		}
		got, err := Identify(t.Context(), bytes.NewReader(data), int64(size), 3)
		if want := (Content{int64(size), sha256.Sum256(sums)}); err != nil || got != want {
			t.Errorf("%d bytes: got %x, %v", size, got, err)
		}
	}
	if _, err := Identify(t.Context(), bytes.NewReader(data), int64(len(data))+1, 3); err == nil {
		t.Error("a short file was identified")
	}
}

// A new option must either be stored, or be of no concern to the cluster steps.
func TestEveryOptionIsStored(t *testing.T) {
	// WeightColumn cannot stand beside Tests, so a test of whole jobs covers it.
	notStored := strings.Fields(`Tail WeightColumn NullPath NullColumn FilterColumn Covariate FoldsBy TestsFrom`)
	request := pipeline.Request{
		Read: reading.Options{
			PColumns: []string{"p\xff", ""}, Scale: "ln", By: []string{"g\xe8ne"}, PerFile: true, Where: []string{"a=\x00"},
			AllRows: true, Sep: "|", Sheet: "S1", NoHeader: true, AllowMissingEOF: true,
		},
		Stats: analysis.Options{Methods: []string{"sidak"}, Alpha: 0.1, Pi0: "0.9", Lambda: 0.3, Tests: 1 << 53, Tolerate: 1 << 60, GC: "auto"},
	}
	for _, options := range []any{request.Read, request.Stats} {
		for field, value := range reflect.ValueOf(options).Fields() {
			// PFrom cannot stand beside PColumns, nor AllSheets beside Sheet, so whole jobs test them.
			if value.IsZero() && !slices.Contains(notStored, field.Name) && field.Name != "PFrom" && field.Name != "AllSheets" {
				t.Errorf("%s is not known to be stored", field.Name)
			}
		}
	}
	fit := &model.Fit{Index: reading.NewIndex(job.InMemory(), nil, false, 2, 0)}
	fit.Plan.Methods = []finding.Method{{Name: "sidak"}}
	var file bytes.Buffer
	inputs := []Input{{"a\xfe", [32]byte{1}, Content{2, [32]byte{3}}, 4, 1<<64 - 1}, {}}
	if err := WriteCurve(&file, request, inputs, fit, make([]uint32, fit.FamilyCount())); err != nil {
		t.Fatal(err)
	}
	var seen []Input
	got, err := OpenCurve("c", bytes.NewReader(file.Bytes()), int64(file.Len()), func(in Input) { seen = append(seen, in) })
	if err != nil || !reflect.DeepEqual(got.Request, request) || !slices.Equal(seen, inputs) {
		t.Errorf("got %+v of %+v, %v", got, seen, err)
	}
}

func TestWhatCouldNotBeReadIsNotWritten(t *testing.T) {
	h := ShardHeader{Request: pipeline.Request{Read: reading.Options{PerFile: true}}, Columns: make([]model.PColumn, 1), Groups: 1}
	groups := slices.Values([]*ShardGroup{{Name: make([]byte, maxRecord+1)}})
	if err := WriteShard(io.Discard, h, groups, spill.Slice[pvalue.Key]{}); err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("got %v", err)
	}
}

// A file that uses nothing new must be what the release that brought version 2 wrote, or that could not read it.
func TestAShardOfVersion2IsWrittenAgainAsItWas(t *testing.T) {
	stored, err := os.ReadFile("../../../test/jobs/testdata/v2/b.qshard")
	if err != nil {
		t.Fatal(err)
	}
	shard, h, err := OpenShard("b", bytes.NewReader(stored), int64(len(stored)))
	if err != nil {
		t.Fatal(err)
	}
	groups := func(yield func(*ShardGroup) bool) {
		if err := shard.EachGroup(h, func(g *ShardGroup) error { yield(g); return nil }); err != nil {
			t.Error(err)
		}
	}
	keys := array(shard.file, shard.file.pages, func(int64, []pvalue.Key) error { return nil })
	var again bytes.Buffer
	if err := WriteShard(&again, *h, groups, keys); err != nil || !bytes.Equal(again.Bytes(), stored) {
		t.Errorf("got %d other bytes for %d, and %v", again.Len(), len(stored), err)
	}
}
