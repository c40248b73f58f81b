package lists

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// parquetColumn is a leaf of a Parquet file's schema.
type parquetColumn struct {
	column   int // in the table, or -1 if it is left out
	repeated bool
	logical  format.LogicalTypeValue
}

func (r *reader) readParquet(in io.ReaderAt, size int64) error {
	r.report.Format = "Parquet"
	var file *parquet.File
	if err := inParquet(func() (err error) {
		file, err = parquet.OpenFile(in, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		return err
	}); err != nil {
		return err
	}
	limit, tooLarge := r.expansionLimit(size)
	left := limit
	for _, group := range file.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			// Repeated values take next to no room even unpacked, so each counts as a byte.
			if left -= max(chunk.MetaData.TotalUncompressedSize, chunk.MetaData.NumValues, 0); left < 0 {
				return tooLarge
			}
		}
	}

	p := parquetReader{reader: r, left: limit, tooLarge: tooLarge}
	if err := inParquet(func() error { p.addColumns(file.Schema()); return nil }); err != nil {
		return err
	}
	for _, group := range file.RowGroups() {
		if err := p.readGroup(group); err != nil {
			return err
		}
	}
	return nil
}

// inParquet makes an error of a panic, which the library meets some damaged files with.
func inParquet(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
		}
	}()
	return read()
}

type parquetReader struct {
	*reader
	leaves   []parquetColumn
	line     int
	left     int64 // bytes of text, since a dictionary can repeat one long value without end
	tooLarge error
}

func (p *parquetReader) addColumns(schema *parquet.Schema) {
	for _, path := range schema.Columns() {
		leaf, _ := schema.Lookup(path...)
		c := parquetColumn{column: -1, repeated: leaf.MaxRepetitionLevel > 0}
		if logical := leaf.Node.Type().LogicalType(); logical != nil {
			c.logical = logical.Value
		}
		// The path of a list's items is tags.list.element, or the like.
		inner := slices.DeleteFunc(slices.Clone(path[1:]), func(name string) bool { return c.repeated && listLevels[name] })
		header := strings.Join(append(path[:1:1], inner...), ".")
		if kind := leaf.Node.Type().Kind(); c.repeated && (kind == parquet.Float || kind == parquet.Double) {
			p.warn(0, "the column %s holds vectors, and is left out", excerpt(header))
		} else {
			c.column = p.table.addColumn(header)
		}
		p.leaves = append(p.leaves, c)
	}
}

var listLevels = setOf("list element item array bag array_element")

func (p *parquetReader) readGroup(group parquet.RowGroup) error {
	var rows parquet.Rows
	if err := inParquet(func() error { rows = group.Rows(); return nil }); err != nil {
		return err
	}
	defer rows.Close()
	batch := make([]parquet.Row, 64)
	for ended := false; !ended; {
		var converted []row
		err := inParquet(func() error {
			n, err := rows.ReadRows(batch)
			for _, values := range batch[:n] {
				if p.left >= 0 {
					converted = append(converted, p.convert(values))
				}
			}
			if ended = errors.Is(err, io.EOF) || n == 0; ended {
				return ignoreEOF(err)
			}
			return err
		})
		if err != nil {
			return err
		}
		if p.left < 0 {
			return p.tooLarge
		}
		for _, next := range converted {
			if err := p.table.add(next); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *parquetReader) convert(values parquet.Row) row {
	p.line++
	next := row{line: p.line, cells: make([]cell, 0, min(len(values), len(p.leaves)))}
	for _, value := range values {
		leaf := p.leaves[value.Column()]
		if leaf.column < 0 || value.IsNull() || p.left < 0 {
			continue
		}
		text := leaf.text(value)
		p.left -= int64(len(text))
		if leaf.logical == nil && !utf8.ValidString(text) {
			p.warnOnce(p.line, "binary values, as in the column %s, are left out", excerpt(p.table.columns[leaf.column].header))
			continue
		}
		switch last := len(next.cells) - 1; {
		case trim(text) == "":
		case !leaf.repeated:
			next.cells = append(next.cells, cell{column: leaf.column, text: text})
		case last >= 0 && next.cells[last].column == leaf.column:
			next.cells[last].list = append(next.cells[last].list, text)
		default:
			next.cells = append(next.cells, cell{column: leaf.column, list: []string{text}})
		}
	}
	return next
}

func (c parquetColumn) text(value parquet.Value) string {
	switch logical := c.logical.(type) {
	case *format.DateType:
		return time.Unix(int64(value.Int32())*24*60*60, 0).UTC().Format(time.DateOnly)
	case *format.TimestampType:
		moment := time.Unix(0, value.Int64())
		switch logical.Unit.Value.(type) {
		case *format.MilliSeconds:
			moment = time.UnixMilli(value.Int64())
		case *format.MicroSeconds:
			moment = time.UnixMicro(value.Int64())
		}
		return moment.UTC().Format(time.RFC3339Nano)
	case *format.DecimalType:
		return decimalText(value, int(min(max(logical.Scale, 0), 76)))
	case *format.UUIDType:
		if id, err := uuid.FromBytes(value.ByteArray()); err == nil {
			return id.String()
		}
	case *format.IntType:
		if !logical.IsSigned && value.Kind() == parquet.Int64 {
			return fmt.Sprint(value.Uint64())
		} else if !logical.IsSigned {
			return fmt.Sprint(value.Uint32())
		}
	}
	// pandas keeps whole numbers as doubles once one is missing, and an id must not become 1.2e+06.
	if value.Kind() == parquet.Double && math.Abs(value.Double()) >= 1 && math.Abs(value.Double()) < 1e21 {
		return strconv.FormatFloat(value.Double(), 'f', -1, 64)
	}
	return value.String()
}

func decimalText(value parquet.Value, scale int) string {
	unscaled := new(big.Int)
	if kind := value.Kind(); kind == parquet.Int32 || kind == parquet.Int64 {
		unscaled.SetString(value.String(), 10)
	} else if raw := value.ByteArray(); len(raw) > 0 && len(raw) <= 32 {
		if unscaled.SetBytes(raw); raw[0] >= 0x80 { // two's complement
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
	}
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return new(big.Rat).SetFrac(unscaled, divisor).FloatString(scale)
}
