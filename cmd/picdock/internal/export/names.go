package export

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
)

// longestStem, in bytes, leaves room for the rest within the 143 that the tightest file system allows.
const longestStem = 100

var (
	linkEnd          = regexp.MustCompile(`^[^?]*/([a-z]{1,12})\.([a-z0-9]{1,5})(\?|$)`)
	pictureExtension = regexp.MustCompile(`(?i)\.(jpe?g|jfif|png|gif|webp|avif|hei[cf]|tiff?|bmp|jxl)$`)
)

// media is the file of a picture that is to be saved.
type media struct {
	link string
	// rendition is as the link names it. It differs from the one asked for where the server hides a photo's location.
	rendition string
	extension string
	// sha256 is empty but for an original, since the server keeps no other's.
	sha256 string
}

func mediaOf(picture client.Picture, rendition string) media {
	m := media{link: picture.OriginalURL, rendition: rendition, extension: "bin"}
	switch rendition {
	case "preview":
		m.link = picture.PreviewURL
	case "thumbnail":
		m.link = picture.ThumbnailURL
	}
	if end := linkEnd.FindStringSubmatch(m.link); end != nil {
		m.rendition, m.extension = end[1], end[2]
	}
	if m.rendition == "original" {
		m.sha256 = picture.SHA256
	}
	return m
}

func (m media) accepts(sha256 string) bool { return m.sha256 == "" || m.sha256 == sha256 }

// fileName is one that Linux, macOS and Windows all take. The id keeps two pictures of one name apart.
func fileName(picture client.Picture, m media) string {
	stem := strings.Map(func(r rune) rune {
		if strings.ContainsRune(`/\:*?"<>|`, r) || !unicode.IsGraphic(r) {
			return '_'
		}
		return r
	}, pictureExtension.ReplaceAllString(picture.Name, ""))
	stem = strings.ToValidUTF8(stem[:min(len(stem), longestStem)], "")
	// A name must not hide its file, pass for a flag or a formula, or be a device to Windows, as nul.x is.
	stem = strings.TrimFunc(strings.ReplaceAll(stem, ".", "_"), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.Ps, unicode.Pe) })
	name := fmt.Sprintf("%s-%d", cmp.Or(stem, "picture"), picture.ID)
	if m.rendition != "original" {
		name += "." + m.rendition
	}
	return name + "." + m.extension
}
