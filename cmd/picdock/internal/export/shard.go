package export

import (
	"archive/tar"
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	_ "image/jpeg" // the formats of previews and thumbnails, for their sizes
	_ "image/png"
	"io"
	"os"
	"path"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	_ "golang.org/x/image/webp"
)

const statsSuffix = "_stats.json"

// sample is a row of a shard's Parquet file, and a .json in its tar. It starts with img2dataset's columns.
type sample struct {
	Key            string  `json:"key" parquet:"key"`
	URL            string  `json:"url" parquet:"url"`
	Caption        string  `json:"caption" parquet:"caption"`
	Status         string  `json:"status" parquet:"status"`
	ErrorMessage   *string `json:"error_message" parquet:"error_message,optional"`
	Width          int32   `json:"width" parquet:"width"`
	Height         int32   `json:"height" parquet:"height"`
	OriginalWidth  int32   `json:"original_width" parquet:"original_width"`
	OriginalHeight int32   `json:"original_height" parquet:"original_height"`
	SHA256         string  `json:"sha256" parquet:"sha256"` // of the file in the tar

	OriginalSHA256 string   `json:"original_sha256" parquet:"original_sha256"`
	PictureID      int64    `json:"picture_id" parquet:"picture_id"`
	Name           string   `json:"name" parquet:"name"`
	Category       string   `json:"category" parquet:"category"`
	Tags           []string `json:"tags" parquet:"tags,list"`
	ExternalID     string   `json:"external_id" parquet:"external_id"`
	Creator        string   `json:"creator" parquet:"creator"`
	License        string   `json:"license" parquet:"license"`
	SourcePage     string   `json:"source_page" parquet:"source_page"`

	Meta map[string]string `json:"meta" parquet:"meta"`
}

// shardStats is img2dataset's, with what a later run checks the shard by.
type shardStats struct {
	Count            int            `json:"count"`
	Successes        int            `json:"successes"`
	FailedToDownload int            `json:"failed_to_download"`
	FailedToResize   int            `json:"failed_to_resize"`
	Statuses         map[string]int `json:"status_dict"`

	Subject       string `json:"picdock_export"`
	TarSHA256     string `json:"tar_sha256"`
	ParquetSHA256 string `json:"parquet_sha256"`
}

// shard is three files. The stats are written first with no hashes, which says whose
// the other two are, and again last, which makes it whole.
type shard struct {
	dir    *folder
	number int
}

func (s shard) tarName() string     { return fmt.Sprintf("%05d.tar", s.number) }
func (s shard) parquetName() string { return fmt.Sprintf("%05d.parquet", s.number) }
func (s shard) statsName() string   { return fmt.Sprintf("%05d%s", s.number, statsSuffix) }

// checkFree refuses to write over files that no export made.
func (s shard) checkFree() error {
	for _, name := range []string{s.tarName(), s.parquetName()} {
		if _, err := s.dir.Lstat(name); err == nil {
			return fmt.Errorf("%s is there without its %s; remove it, or use a new folder", name, s.statsName())
		}
	}
	return nil
}

func (s shard) write(ctx context.Context, files []File, subject string) (err error) {
	stats := shardStats{Count: len(files), Successes: len(files), Statuses: map[string]int{"success": len(files)}, Subject: subject}
	samples := make([]sample, len(files))
	for i, file := range files {
		samples[i] = s.newSample(i, file)
	}
	if err := s.writeStats(stats); err != nil {
		return err
	}
	if err := s.dir.write(s.tarName(), func(out *os.File) error { return s.writeTar(ctx, out, files, samples) }); err != nil {
		return err
	}
	if err := s.dir.write(s.parquetName(), func(out *os.File) error { return parquet.Write(out, samples, parquet.Compression(&parquet.Snappy)) }); err != nil {
		return err
	}
	if stats.TarSHA256, stats.ParquetSHA256, err = s.hashes(); err != nil {
		return err
	}
	return s.writeStats(stats)
}

func (s shard) newSample(index int, file File) sample {
	p := file.Picture
	row := sample{
		Key: fmt.Sprintf("%05d%04d", s.number, index), URL: p.SourceURL, Caption: cmp.Or(p.Introduction, p.Name), Status: "success",
		Width: int32(p.Width), Height: int32(p.Height), OriginalWidth: int32(p.Width), OriginalHeight: int32(p.Height),
		SHA256: file.SHA256, OriginalSHA256: p.SHA256, PictureID: p.ID, Name: p.Name, Category: p.Category, Tags: p.Tags,
		ExternalID: p.ExternalID, Creator: p.Creator, License: p.License, SourcePage: p.SourcePage, Meta: p.Meta,
	}
	if strings.Contains(file.Name, ".preview.") || strings.Contains(file.Name, ".thumb.") {
		if content, err := s.dir.Open(file.Name); err == nil {
			defer content.Close()
			size, _, _ := image.DecodeConfig(content) // zero says that it is not known
			row.Width, row.Height = int32(size.Width), int32(size.Height)
		}
	}
	return row
}

func (s shard) writeTar(ctx context.Context, out io.Writer, files []File, samples []sample) error {
	buffered := bufio.NewWriterSize(out, 1<<20)
	archive := tar.NewWriter(buffered)
	for i, file := range files {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		row, made := samples[i], file.Picture.CreateTime
		encoded, encodeErr := json.Marshal(row)
		content, err := s.dir.ReadFile(file.Name)
		err = cmp.Or(err, encodeErr,
			addMember(archive, row.Key+path.Ext(file.Name), made, content),
			addMember(archive, row.Key+".txt", made, []byte(row.Caption)),
			addMember(archive, row.Key+".json", made, encoded))
		if err != nil {
			return err
		}
	}
	return cmp.Or(archive.Close(), buffered.Flush())
}

func addMember(archive *tar.Writer, name string, made time.Time, content []byte) error {
	header := &tar.Header{Name: name, Mode: 0o644, Size: int64(len(content)), ModTime: made.Truncate(time.Second)}
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	_, err := archive.Write(content)
	return err
}

func (s shard) writeStats(stats shardStats) error {
	return s.dir.write(s.statsName(), func(out *os.File) error { return json.NewEncoder(out).Encode(stats) })
}

func (s shard) readStats() (stats shardStats, err error) {
	content, err := s.dir.ReadFile(s.statsName())
	if err == nil {
		err = json.Unmarshal(content, &stats)
	}
	return stats, err
}

func (s shard) hashes() (ofTar, ofParquet string, err error) {
	ofTar, tarErr := s.dir.hash(s.tarName())
	ofParquet, err = s.dir.hash(s.parquetName())
	return ofTar, ofParquet, cmp.Or(tarErr, err)
}

// verify returns the samples of a shard whose files are as they were written.
func (s shard) verify(stats shardStats) ([]sample, error) {
	ofTar, ofParquet, err := s.hashes()
	if err != nil || ofTar != stats.TarSHA256 || ofParquet != stats.ParquetSHA256 {
		return nil, cmp.Or(err, errors.New("the shard has changed"))
	}
	file, err := s.dir.Open(s.parquetName())
	if err != nil {
		return nil, err
	}
	defer file.Close()
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return parquet.Read[sample](file, stat.Size())
}

// remove takes the stats away last, so that what a kill leaves is still known as an export's.
func (s shard) remove() error {
	for _, name := range []string{s.tarName(), s.parquetName(), s.statsName()} {
		if err := s.dir.Remove(name); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}
