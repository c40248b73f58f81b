package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"time"

	"github.com/picdock/picdock/api/internal/web"
)

//go:embed static
var staticFiles embed.FS

// serveStatic has browsers ask each time, so that no script outlives an upgrade.
func serveStatic(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("file")
	data, err := staticFiles.ReadFile("static/" + name)
	if name == "palette.css" {
		data = []byte(web.Palette)
	} else if err != nil {
		return web.NotFound.Errorf("no such file")
	}
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(data)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(data))
	return nil
}
