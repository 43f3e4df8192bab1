package parquet

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/thrift"
)

const (
	maxNesting  = 100
	elementCost = 768 // heap bytes for a parsed schema element
)

// tree is a file's schema.
type tree struct {
	elements [][]byte // as encoded, the root first
	columns  []*node
	leaves   []*leaf
	spark    bool
}

// leaf is a column as it is stored.
type leaf struct {
	index          int
	path           []string
	physical       int64
	width          int // of a value, or -1 if that varies; booleans take a byte
	maxDef, maxRep byte
	categorical    bool // in an output: whether it is dictionary-encoded
	ordered        bool // and whether the order of that dictionary matters
}

// node is a scalar, list or struct, and mirrors a batch.Field. Its values
// start at the entries of its first leaf whose repetition level is at most
// slotRep and whose definition level is at least slotDef. They are not null
// where the latter reaches def.
type node struct {
	field                 arrow.Field
	children              []*node
	leaves                []*leaf
	slotRep, slotDef, def byte
}

// element is a schema element with its descendants.
type element struct {
	thrift.Struct
	children []*element
}

func (e *element) name() string     { return e.Text(elementName) }
func (e *element) isRepeated() bool { return e.Int(elementRepetition) == repeated }
func (e *element) isGroup() bool    { return len(e.children) > 0 || !e.Has(elementType) }

func (e *element) converted() int64 {
	if !e.Has(elementConverted) {
		return convertedNone
	}
	return e.Int(elementConverted)
}

func (e *element) is(logical int, converted ...int64) bool {
	return e.Struct.Struct(elementLogical).Has(logical) || slices.Contains(converted, e.converted())
}

func parseTree(footer thrift.Struct, allowance *guard.Allowance, spark bool) *tree {
	t := &tree{spark: spark}
	for encoded := range footer.Items(fileSchema) {
		allowance.Spend(elementCost+int64(len(encoded)), "the schema")
		t.elements = append(t.elements, encoded)
	}
	rest := t.elements
	root := parseElement(&rest, 0)
	if len(rest) > 0 {
		guard.Damaged("its schema has stray elements")
	}
	for _, e := range root.children {
		t.columns = append(t.columns, t.newNode(e, place{}))
	}
	return t
}

func parseElement(rest *[][]byte, depth int) *element {
	if len(*rest) == 0 || depth > maxNesting {
		guard.Damaged("its schema is incomplete, or nested more than %d deep", maxNesting)
	}
	e := &element{Struct: thrift.MustParse((*rest)[0])}
	*rest = (*rest)[1:]
	for range e.Int(elementChildren) {
		e.children = append(e.children, parseElement(rest, depth+1))
	}
	return e
}

// place is the path and levels that a node inherits.
type place struct {
	path              []string
	rep, slotDef, def byte
}

// enter descends into an element.
func (p place) enter(e *element) place {
	p.path = append(p.path[:len(p.path):len(p.path)], e.name())
	switch e.Int(elementRepetition) {
	case required:
	case optional:
		p.def++
	case repeated:
		p.def++
		p.rep, p.slotDef = p.rep+1, p.def
	default:
		guard.Damaged("column %q is neither required, optional nor repeated", e.name())
	}
	return p
}

func (t *tree) newNode(e *element, outer place) *node {
	if !e.isRepeated() {
		n := t.newValue(e, outer.enter(e))
		n.field.Nullable = n.def > outer.def || n.field.Type.ID() == arrow.NULL
		return n
	}
	// A repeated field outside a LIST group is a list that is never null.
	return newList(e, outer, t.newValue(e, outer.enter(e)))
}

func newParent(e *element, p place, t arrow.DataType, children ...*node) *node {
	field := arrow.Field{Name: e.name(), Type: t}
	n := &node{field: field, children: children, slotRep: p.rep, slotDef: p.slotDef, def: p.def}
	for _, child := range children {
		n.leaves = append(n.leaves, child.leaves...)
	}
	return n
}

func newList(e *element, p place, item *node) *node {
	return newParent(e, p, arrow.ListOfField(item.field), item)
}

// newValue describes an element that has been entered, repetition aside.
func (t *tree) newValue(e *element, p place) *node {
	if !e.isGroup() {
		l := &leaf{index: len(t.leaves), path: p.path, maxDef: p.def, maxRep: p.rep}
		l.physical, l.width = e.Int(elementType), physicalWidth(e)
		t.leaves = append(t.leaves, l)
		n := newParent(e, p, nil)
		n.leaves = []*leaf{l}
		n.field.Type, n.field.Metadata = t.arrowType(e)
		return n
	}
	if len(e.children) == 0 {
		guard.Damaged("column %q has neither a type nor members", e.name())
	}
	inner := e.children[0]
	isMap := e.is(logicalMap, convertedMap, convertedMapKeyValue)
	if len(e.children) > 1 || !inner.isRepeated() || !isMap && !e.is(logicalList, convertedList) {
		return t.newStruct(e, p)
	}
	// The rules for old files are in LogicalTypes.md, "Backward-compatibility rules".
	namedAsItem := inner.name() == "array" || inner.name() == e.name()+"_tuple"
	switch within := p.enter(inner); {
	case isMap && len(inner.children) == 2:
		entry := t.newStruct(inner, within)
		n := newList(e, p, entry)
		if key, value := entry.children[0].field, entry.children[1].field; !key.Nullable {
			m := arrow.MapOf(key.Type, value.Type)
			m.SetItemNullable(value.Nullable)
			n.field.Type = m
		}
		return n
	case len(inner.children) != 1, inner.children[0].isRepeated(), namedAsItem:
		return newList(e, p, t.newValue(inner, within))
	default:
		return newList(e, p, t.newNode(inner.children[0], within))
	}
}

func (t *tree) newStruct(e *element, p place) *node {
	members := make([]*node, len(e.children))
	fields := make([]arrow.Field, len(e.children))
	for i, child := range e.children {
		members[i] = t.newNode(child, p)
		fields[i] = members[i].field
	}
	return newParent(e, p, arrow.StructOf(fields...), members...)
}

func physicalWidth(e *element) int {
	switch e.Int(elementType) {
	case typeBoolean:
		return 1
	case typeInt32, typeFloat:
		return 4
	case typeInt64, typeDouble:
		return 8
	case typeInt96:
		return 12
	case typeBytes:
		return -1
	case typeFixed:
		if n := e.Int(elementLength); n > 0 && n < 1<<28 {
			return int(n)
		}
	}
	guard.Damaged("column %q has no valid type", e.name())
	return 0
}
