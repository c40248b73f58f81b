package export

import (
	"context"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/sheet"
)

const indexName = "pictures.csv"

var indexHeader = []string{
	"file", "sha256", "pictureId", "name", "introduction", "category", "tags", "externalId",
	"creator", "license", "sourcePage", "sourceUrl", "picWidth", "picHeight", "createTime",
}

// indexCells are in the order of indexHeader.
func indexCells(file File) []string {
	p := file.Picture
	return []string{
		file.Name, file.SHA256, strconv.FormatInt(p.ID, 10), p.Name, p.Introduction, p.Category, strings.Join(p.Tags, ", "), p.ExternalID,
		p.Creator, p.License, p.SourcePage, p.SourceURL, strconv.Itoa(p.Width), strconv.Itoa(p.Height), p.CreateTime.UTC().Format(time.RFC3339),
	}
}

// Files saves each picture as a file, and then lists them in pictures.csv.
func (e Export) Files(ctx context.Context) error {
	index := sheet.New(indexHeader)
	defer index.Close()
	return e.run(ctx, func(dir *folder) (layout, error) { return &fileLayout{e, dir, index}, nil })
}

type fileLayout struct {
	Export
	dir   *folder
	index *sheet.Sheet
}

func (l *fileLayout) add(ctx context.Context, pictures []client.Picture) error {
	files, err := l.saveAll(ctx, l.dir, pictures, fileName, l.OnFile)
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := l.index.Add(indexCells(file), file.Picture.Meta); err != nil {
			return err
		}
	}
	return nil
}

func (l *fileLayout) finish(context.Context) error {
	return l.dir.write(indexName, func(file *os.File) error { return l.index.Write(file) })
}
