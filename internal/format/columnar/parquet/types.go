package parquet

import (
	"math/bits"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/thrift"
)

const jsonExtension = "arrow.json"

// integerTypes is in the order of the converted types from convertedUint8 on.
var integerTypes = []arrow.DataType{
	arrow.PrimitiveTypes.Uint8, arrow.PrimitiveTypes.Uint16, arrow.PrimitiveTypes.Uint32, arrow.PrimitiveTypes.Uint64,
	arrow.PrimitiveTypes.Int8, arrow.PrimitiveTypes.Int16, arrow.PrimitiveTypes.Int32, arrow.PrimitiveTypes.Int64,
}

// arrowType maps a leaf's type. An annotation that is unknown, or that does
// not suit the physical type, leaves the physical type.
func (t *tree) arrowType(e *element) (arrow.DataType, arrow.Metadata) {
	physical, width := e.Int(elementType), physicalWidth(e)
	var out arrow.DataType
	switch isInteger := physical == typeInt32 || physical == typeInt64; {
	case e.is(logicalNull):
		out = arrow.Null
	case e.is(logicalDecimal, convertedDecimal) && (isInteger || physical >= typeBytes):
		out = decimalType(e)
	case isInteger:
		out = annotatedInteger(e, width)
	case physical == typeInt96 && t.spark: // whose dates can lie beyond what nanoseconds reach
		out = &arrow.TimestampType{Unit: arrow.Microsecond}
	case physical == typeInt96:
		out = &arrow.TimestampType{Unit: arrow.Nanosecond}
	case physical == typeBoolean:
		out = arrow.FixedWidthTypes.Boolean
	case physical == typeFloat:
		out = arrow.PrimitiveTypes.Float32
	case physical == typeDouble:
		out = arrow.PrimitiveTypes.Float64
	case width < 0 && e.is(logicalJSON, convertedJSON):
		return arrow.BinaryTypes.String, extension(jsonExtension)
	case width < 0 && (e.is(logicalString, convertedUTF8) || e.is(logicalEnum, convertedEnum)):
		out = arrow.BinaryTypes.String
	case width < 0:
		out = arrow.BinaryTypes.Binary
	case width == 2 && e.is(logicalFloat16):
		out = arrow.FixedWidthTypes.Float16
	case width == 12 && e.converted() == convertedInterval:
		out = arrow.FixedWidthTypes.MonthDayNanoInterval
	case width == 16 && e.is(logicalUUID):
		return &arrow.FixedSizeBinaryType{ByteWidth: width}, extension(batch.UUIDExtension)
	default:
		out = &arrow.FixedSizeBinaryType{ByteWidth: width}
	}
	return out, arrow.Metadata{}
}

func extension(name string) arrow.Metadata {
	return arrow.NewMetadata([]string{batch.ExtensionKey, "ARROW:extension:metadata"}, []string{name, ""})
}

func (e *element) logical(member int) thrift.Struct {
	return e.Struct.Struct(elementLogical).Struct(member)
}

func decimalType(e *element) arrow.DataType {
	precision, scale := e.Int(elementPrecision), e.Int(elementScale)
	if e.is(logicalDecimal) {
		precision = e.logical(logicalDecimal).Int(decimalPrecision)
		scale = e.logical(logicalDecimal).Int(decimalScale)
	}
	if precision <= 38 {
		return &arrow.Decimal128Type{Precision: int32(precision), Scale: int32(scale)}
	}
	return &arrow.Decimal256Type{Precision: int32(precision), Scale: int32(scale)}
}

func annotatedInteger(e *element, width int) arrow.DataType {
	converted := e.converted()
	if e.is(logicalInteger) {
		integer := e.logical(logicalInteger)
		converted = convertedInteger(int(integer.Int(integerBits))/8, integer.Bool(integerSigned))
	}
	switch {
	case width == 4 && e.is(logicalDate, convertedDate):
		return arrow.FixedWidthTypes.Date32
	case width == 4 && e.is(logicalTime, convertedTimeMillis):
		return arrow.FixedWidthTypes.Time32ms
	case width == 8 && e.is(logicalTime, convertedTimeMicros):
		return &arrow.Time64Type{Unit: arrowUnit(e.logical(logicalTime), arrow.Microsecond)}
	case width == 8 && e.is(logicalTimestamp, convertedTimestampMillis, convertedTimestampMicros):
		t := &arrow.TimestampType{Unit: arrow.Microsecond}
		if converted == convertedTimestampMillis {
			t.Unit = arrow.Millisecond
		}
		if !e.is(logicalTimestamp) || e.logical(logicalTimestamp).Bool(timeIsUTC) {
			t.TimeZone = "UTC"
		}
		t.Unit = arrowUnit(e.logical(logicalTimestamp), t.Unit)
		return t
	case converted >= convertedUint8 && converted < convertedJSON && (converted-convertedUint8)%4 == 3 == (width == 8):
		return integerTypes[converted-convertedUint8]
	}
	return integerTypes[convertedInteger(width, true)-convertedUint8]
}

func convertedInteger(width int, signed bool) int64 {
	step := int64(bits.TrailingZeros(uint(width)))
	if signed {
		return convertedInt8 + step
	}
	return convertedUint8 + step
}

// arrowUnit reads the unit of a TIME or TIMESTAMP annotation, if there is one.
func arrowUnit(annotation thrift.Struct, otherwise arrow.TimeUnit) arrow.TimeUnit {
	switch unit := annotation.Struct(timeUnit); {
	case unit.Has(unitMillis):
		return arrow.Millisecond
	case unit.Has(unitMicros):
		return arrow.Microsecond
	case unit.Has(unitNanos):
		return arrow.Nanosecond
	}
	return otherwise
}

// storedField returns a field with the types that Parquet lacks replaced by
// finer or coarser ones that hold the same values.
func storedField(f *batch.Field) arrow.Field {
	out := f.Rebuild(func(i int) arrow.Field { return storedField(f.Children[i]) })
	switch t := f.Value.(type) {
	case *arrow.Date64Type:
		out.Type = arrow.FixedWidthTypes.Date32
	case *arrow.Time32Type:
		out.Type = arrow.FixedWidthTypes.Time32ms
	case *arrow.TimestampType:
		out.Type = &arrow.TimestampType{Unit: max(t.Unit, arrow.Millisecond), TimeZone: t.TimeZone}
	}
	if f.IsText() {
		return batch.WithDictionary(out, f)
	}
	return out
}

// appendElements appends the schema elements for a field from storedField.
func appendElements(elements [][]byte, f *batch.Field, name string, nullable bool) [][]byte {
	named := func(name string, repetition int64) thrift.Struct {
		return thrift.Struct{}.WithText(elementName, name).WithI32(elementRepetition, repetition)
	}
	group := func(e thrift.Struct, children int) []byte {
		return e.WithI32(elementChildren, int64(children)).Encode()
	}
	e := named(name, required)
	if nullable || f.Value.ID() == arrow.NULL {
		e = named(name, optional)
	}
	switch {
	case f.Value.ID() == arrow.MAP:
		entry := f.Children[0]
		outer := annotate(e, logicalMap, nil, convertedMap)
		elements = append(elements, group(outer, 1), group(named("key_value", repeated), 2))
		elements = appendElements(elements, entry.Children[0], "key", false)
		return appendElements(elements, entry.Children[1], "value", entry.Children[1].Nullable)
	case f.Shape == batch.List:
		outer := annotate(e, logicalList, nil, convertedList)
		elements = append(elements, group(outer, 1), group(named("list", repeated), 1))
		return appendElements(elements, f.Children[0], "element", f.Children[0].Nullable)
	case f.Shape == batch.Struct && len(f.Children) > 0:
		elements = append(elements, group(e, len(f.Children)))
		for _, member := range f.Children {
			elements = appendElements(elements, member, member.Name, member.Nullable)
		}
		return elements
	}
	return append(elements, leafElement(e, f).Encode())
}

func annotate(e thrift.Struct, logical int, parameters thrift.Struct, converted int64) thrift.Struct {
	if converted != convertedNone {
		e = e.WithI32(elementConverted, converted)
	}
	return e.WithStruct(elementLogical, thrift.Struct{}.WithStruct(logical, parameters))
}

func leafElement(e thrift.Struct, f *batch.Field) thrift.Struct {
	as := func(physical int64) thrift.Struct { return e.WithI32(elementType, physical) }
	fixed := as(typeFixed).WithI32(elementLength, int64(f.Width))
	integer := as(typeInt32)
	if f.Width == 8 {
		integer = as(typeInt64)
	}
	switch id := f.Value.ID(); {
	case id == arrow.NULL:
		return annotate(integer, logicalNull, nil, convertedNone)
	case id == arrow.BOOL:
		return as(typeBoolean)
	case id == arrow.INT32, id == arrow.INT64, id == arrow.DURATION:
		return integer
	case arrow.IsInteger(id):
		signed := !arrow.IsUnsignedInteger(id)
		parameters := thrift.Struct{}.WithI8(integerBits, int64(8*f.Width)).WithBool(integerSigned, signed)
		return annotate(integer, logicalInteger, parameters, convertedInteger(f.Width, signed))
	case id == arrow.FLOAT16:
		return annotate(fixed, logicalFloat16, nil, convertedNone)
	case id == arrow.FLOAT32:
		return as(typeFloat)
	case id == arrow.FLOAT64:
		return as(typeDouble)
	case f.IsText() && f.Extension() == jsonExtension:
		return annotate(as(typeBytes), logicalJSON, nil, convertedJSON)
	case f.IsText():
		return annotate(as(typeBytes), logicalString, nil, convertedUTF8)
	case f.Shape == batch.Bytes:
		return as(typeBytes)
	case id == arrow.FIXED_SIZE_BINARY && f.Width == 16 && f.Extension() == batch.UUIDExtension:
		return annotate(fixed, logicalUUID, nil, convertedNone)
	case id == arrow.FIXED_SIZE_BINARY && f.Width > 0:
		return fixed
	case id == arrow.DATE32:
		return annotate(integer, logicalDate, nil, convertedDate)
	case id == arrow.INTERVAL_MONTH_DAY_NANO:
		return fixed.WithI32(elementLength, 12).WithI32(elementConverted, convertedInterval)
	}
	switch t := f.Value.(type) {
	case *arrow.Time32Type:
		return annotateTime(integer, logicalTime, t.Unit, false)
	case *arrow.Time64Type:
		return annotateTime(integer, logicalTime, t.Unit, false)
	case *arrow.TimestampType:
		return annotateTime(integer, logicalTimestamp, t.Unit, t.TimeZone != "")
	case arrow.DecimalType:
		if precision, scale := int64(t.GetPrecision()), int64(t.GetScale()); scale >= 0 && scale <= precision {
			parameters := thrift.Struct{}.WithI32(decimalScale, scale).WithI32(decimalPrecision, precision)
			fixed = fixed.WithI32(elementScale, scale).WithI32(elementPrecision, precision)
			return annotate(fixed, logicalDecimal, parameters, convertedDecimal)
		}
	}
	guard.Fail("Parquet cannot hold the type %s; write Arrow or text instead", f.Kind())
	return nil
}

// annotateTime gives a converted type too where one means the same: they all
// imply UTC, and none counts nanoseconds.
func annotateTime(e thrift.Struct, logical int, unit arrow.TimeUnit, isUTC bool) thrift.Struct {
	member, converted := unitNanos, int64(convertedNone)
	switch unit {
	case arrow.Millisecond:
		member, converted = unitMillis, convertedTimestampMillis
	case arrow.Microsecond:
		member, converted = unitMicros, convertedTimestampMicros
	}
	if !isUTC {
		converted = convertedNone
	}
	units := thrift.Struct{}.WithStruct(member, nil)
	return annotate(e, logical, thrift.Struct{}.WithBool(timeIsUTC, isUTC).WithStruct(timeUnit, units), converted)
}
