package pictures

import (
	"strconv"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
)

// The last part of a media link's path, before the extension. The first release's links have none.
const (
	thumb     = "thumb"
	preview   = "preview"
	original  = "original"
	unlocated = "unlocated" // the original without its location
)

// spaceLinkLifetime bounds how long someone who has left a space can still see its files.
const spaceLinkLifetime = time.Hour

// mediaLink is the address of a picture's rendition. It needs no header.
func mediaLink(signer *web.Signer, p library.Picture, rendition string) string {
	var expires time.Time
	if p.SpaceID != 0 {
		expires = time.Now().Add(spaceLinkLifetime)
	}
	return expiringLink(signer, p, rendition, expires)
}

// expiringLink lasts for ever if expires is zero.
func expiringLink(signer *web.Signer, p library.Picture, rendition string, expires time.Time) string {
	_, format := fileOf(p.Blob, rendition)
	return signer.LinkTo("/media/"+web.ID(p.ID).String()+"/"+rendition+"."+format.Ext(), linkSubject(p), expires)
}

// Links lists every link that anyone is given to a picture.
func Links(signer *web.Signer, p library.Picture) []string {
	return web.Views([]string{preview, thumb, original, unlocated}, func(rendition string) string { return mediaLink(signer, p, rendition) })
}

// linkSubject tells a picture from another with its id: a restored database gives ids out again.
func linkSubject(p library.Picture) string {
	return p.Blob.SHA256 + " " + strconv.FormatInt(p.CreatedAt.UnixMicro(), 10)
}

// fileOf says where a blob's rendition lies, and in what format.
func fileOf(blob library.Blob, rendition string) (library.Folder, imaging.Format) {
	switch rendition {
	case thumb:
		return library.Thumbs, imaging.WEBP
	case preview:
		return library.Previews, imaging.Format(blob.PreviewFormat)
	default:
		return library.Originals, imaging.Format(blob.Format)
	}
}
