package export

import (
	"context"
	"fmt"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
)

// MaxShardSize is what the four digits of a sample's key can count.
const MaxShardSize = 10_000

// Shards saves the pictures as img2dataset does: 00000.tar, 00000.parquet, 00000_stats.json and so on.
// A shard that is whole never changes, so pictures that came since go into new ones.
func (e Export) Shards(ctx context.Context, size int) error {
	return e.run(ctx, func(dir *folder) (layout, error) {
		l := &shardLayout{Export: e, dir: dir, size: size, taken: map[int]bool{}, shardOf: map[pictureKey]int{}}
		return l, l.keepWholeShards(ctx)
	})
}

// pictureKey has the hash too, since another server has other pictures under the same ids.
type pictureKey struct {
	id     int64
	sha256 string
}

type shardLayout struct {
	Export
	dir  *folder
	size int

	taken   map[int]bool       // the shards that are whole
	shardOf map[pictureKey]int // the pictures that an earlier run put in one
	current int                // the shard that is being filled
	waiting []File             // its pictures, as files in the work folder
}

// subject says what the shards are of, so that one folder never mixes two exports.
func (l *shardLayout) subject() string {
	return strings.TrimSpace(l.Rendition + " " + l.Selection.Encode())
}

// keepWholeShards checks what earlier runs wrote. A shard that is damaged is removed, to be made again.
func (l *shardLayout) keepWholeShards(ctx context.Context) error {
	names, err := fs.Glob(l.dir.FS(), "[0-9][0-9][0-9][0-9][0-9]*"+statsSuffix)
	if err != nil {
		return err
	}
	for _, name := range names {
		number, err := strconv.Atoi(strings.TrimSuffix(name, statsSuffix))
		if err != nil {
			continue
		}
		s := shard{l.dir, number}
		stats, err := s.readStats()
		if err != nil || stats.Subject != l.subject() {
			return fmt.Errorf("%s is of another export, or of other options; use a new folder", name)
		}
		samples, err := s.verify(stats)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err != nil {
			if err := s.remove(); err != nil {
				return err
			}
			continue
		}
		l.taken[number] = true
		for _, sample := range samples {
			l.shardOf[pictureKey{sample.PictureID, sample.OriginalSHA256}] = number
		}
	}
	return l.advance()
}

// advance moves on to the first shard that is not taken.
func (l *shardLayout) advance() error {
	for l.taken[l.current] {
		l.current++
	}
	return shard{l.dir, l.current}.checkFree()
}

func (l *shardLayout) add(ctx context.Context, pictures []client.Picture) error {
	var missing []client.Picture
	for _, picture := range pictures {
		if number, ok := l.shardOf[pictureKey{picture.ID, picture.SHA256}]; !ok {
			missing = append(missing, picture)
		} else if err := l.OnFile(File{Picture: picture, Name: shard{number: number}.tarName(), Kept: true}); err != nil {
			return err
		}
	}
	for len(missing) > 0 {
		some := missing[:min(len(missing), l.size-len(l.waiting))]
		missing = missing[len(some):]
		files, err := l.saveAll(ctx, l.dir, some, waitingName, func(file File) error {
			file.Name = shard{number: l.current}.tarName()
			return l.OnFile(file)
		})
		if l.waiting = append(l.waiting, files...); err == nil && len(l.waiting) == l.size {
			err = l.finish(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func waitingName(picture client.Picture, m media) string {
	return path.Join(workFolder, fmt.Sprintf("%d-%s.%s.%s", picture.ID, picture.SHA256, m.rendition, m.extension))
}

// finish packs the pictures that wait, if any do.
func (l *shardLayout) finish(ctx context.Context) error {
	if len(l.waiting) == 0 {
		return nil
	}
	if err := (shard{l.dir, l.current}).write(ctx, l.waiting, l.subject()); err != nil {
		return err
	}
	for _, file := range l.waiting {
		if err := l.dir.Remove(file.Name); err != nil {
			return err
		}
	}
	l.taken[l.current], l.waiting = true, nil
	return l.advance()
}
