package console

import "net/http"

// riverPolicy allows the style elements that River's UI adds as it runs.
const riverPolicy = basePolicy + "; style-src 'self' 'unsafe-inline'; style-src-attr 'none'; connect-src 'self'"

func (c *Console) showRiver(w http.ResponseWriter, v visit) error { return c.serveRiver(w, v.Request) }

// serveRiver checks nobody, and neither does River's UI: its routes must.
func (c *Console) serveRiver(w http.ResponseWriter, r *http.Request) error {
	protect(w, riverPolicy)
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawPath = c.signer.Path()+r.URL.Path, "" // River's UI writes its own links, so it sees the whole path
	c.river.ServeHTTP(w, r)
	return nil
}
