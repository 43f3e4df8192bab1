package ingest

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/maphash"
	"math"
	"slices"
	"strings"
	"sync"
)

// ErrTooManyGroups reports that the groups do not fit in their share of the memory.
var ErrTooManyGroups = errors.New("too many groups")

// Groups numbers the distinct names of groups from 0, as they are met. Options.GroupLabels reads a name.
type Groups struct {
	mu     sync.RWMutex
	seed   maphash.Seed
	slots  []uint64 // open addressing: the hash's high half, then the group's number + 1
	groups []group
	names  strings.Builder // the current slab of names
	met    uint32

	used, limit, perGroup int64
}

type group struct {
	name string
	// part and met say where the group was first met, to order groups whatever the threads did.
	part, met uint32
}

// NewGroups returns Groups that use at most limit bytes, counting extra bytes for each group that
// the caller will need.
func NewGroups(limit, extra int64) *Groups {
	const own = 40 + 32 // a group and its slots, with their room to grow
	return &Groups{seed: maphash.MakeSeed(), slots: make([]uint64, 16), limit: limit, perGroup: own + extra}
}

// Len returns the number of groups.
func (g *Groups) Len() int { return len(g.groups) }

// Memory returns the bytes counted so far.
func (g *Groups) Memory() int64 { return g.used }

// Name returns the name of a group.
func (g *Groups) Name(id int) string { return g.groups[id].name }

// InOrder returns the groups in the order of their first rows.
func (g *Groups) InOrder() []uint32 {
	order := make([]uint32, len(g.groups))
	for i := range order {
		order[i] = uint32(i)
	}
	slices.SortFunc(order, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(g.groups[a].part, g.groups[b].part), cmp.Compare(g.groups[a].met, g.groups[b].met))
	})
	return order
}

// Find returns the number of a group, if it has one. It must not run beside Add.
func (g *Groups) Find(name []byte) (id uint32, found bool) {
	slot := g.slot(name, maphash.Bytes(g.seed, name))
	return uint32(*slot) - 1, *slot != 0
}

func (g *Groups) slot(name []byte, hash uint64) *uint64 {
	for i := hash >> 32; ; i++ {
		slot := &g.slots[i&uint64(len(g.slots)-1)]
		if *slot == 0 || *slot>>32 == hash>>32 && g.groups[uint32(*slot)-1].name == string(name) {
			return slot
		}
	}
}

// Add returns the number of a group that was met in a part of the input. Parts are numbered in
// the order of their rows. It must not run beside any other method.
func (g *Groups) Add(name []byte, part uint32) (uint32, error) {
	hash := maphash.Bytes(g.seed, name)
	slot := g.slot(name, hash)
	if *slot != 0 {
		if known := &g.groups[uint32(*slot)-1]; part < known.part {
			known.part, known.met, g.met = part, g.met, g.met+1
		}
		return uint32(*slot) - 1, nil
	}
	if g.used += g.perGroup + int64(len(name)); g.used > g.limit || len(g.groups) == math.MaxInt32 {
		return 0, ErrTooManyGroups
	}
	if g.names.Cap()-g.names.Len() < len(name) {
		g.names = strings.Builder{}
		g.names.Grow(max(32<<10, len(name)))
	}
	g.names.Write(name)
	g.groups, g.met = append(g.groups, group{g.names.String()[g.names.Len()-len(name):], part, g.met}), g.met+1
	*slot = hash>>32<<32 | uint64(len(g.groups))
	if 2*len(g.groups) > len(g.slots) {
		g.grow()
	}
	return uint32(len(g.groups) - 1), nil
}

func (g *Groups) grow() {
	old := g.slots
	g.slots = make([]uint64, 2*len(old))
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32
		for g.slots[i&uint64(len(g.slots)-1)] != 0 {
			i++
		}
		g.slots[i&uint64(len(g.slots)-1)] = slot
	}
}

// appendLabel adds a label that is not the last to a group's name. The last is appended as it is.
// Shard and curve files store names, so this encoding cannot change.
func appendLabel(name, label []byte) []byte {
	return append(binary.AppendUvarint(name, uint64(len(label))), label...)
}

// GroupLabels splits a group's name: its file under PerFile, then its value in each By column.
func (o Options) GroupLabels(name string) []string {
	count := len(o.By)
	if o.PerFile {
		count++
	}
	var labels []string
	for range count - 1 {
		length, n := binary.Uvarint([]byte(name[:min(len(name), binary.MaxVarintLen64)]))
		name = name[max(0, n):]
		length = min(length, uint64(len(name)))
		labels, name = append(labels, name[:length]), name[length:]
	}
	if count > 0 {
		labels = append(labels, name)
	}
	return labels
}
