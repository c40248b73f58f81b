package api

import (
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/storage/library"
)

// PictureLinks lists the links that a front with this Config's URL and Secret gives to a picture. It is for jobs.CDN.
func (cfg Config) PictureLinks(picture library.Picture) []string {
	return pictures.Links(web.NewSigner(cfg.URL, cfg.Secret), picture)
}
