// Package pictures serves the pictures API: batches, uploads, the library and its media.
package pictures

import (
	"net/http"
	"time"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/sources"
)

// Config is what the routes need.
type Config struct {
	Store    *storage.Store
	Bucket   objects.Bucket
	Queue    *jobs.Queue
	Progress *db.Listener
	Signer   *web.Signer
	Secret   string // seals a batch's headers
	MaxBytes int64
	Price    accounts.Money

	UserQuota int64 // in bytes; zero for none

	MediaMaxAge  time.Duration
	HideLocation bool
}

type handlers struct {
	library *library.Store
	ingests *ingest.Store
	sources *sources.Store

	bucket   objects.Bucket
	queue    *jobs.Queue
	signer   *web.Signer
	secret   string
	progress *db.Listener
	maxBytes int64
	price    accounts.Money
	streams  streamPacer

	userQuota int64

	viewer      Viewer
	mediaMaxAge time.Duration
	orders      *variantOrders
	uses        variantUses
}

// Mount adds the routes.
func Mount(router *web.Router, guard *auth.Guard, cfg Config) {
	h := &handlers{
		library: cfg.Store.Library, ingests: cfg.Store.Ingests, sources: cfg.Store.Sources,
		bucket: cfg.Bucket, queue: cfg.Queue, signer: cfg.Signer, progress: cfg.Progress, maxBytes: cfg.MaxBytes, price: cfg.Price,
		secret: cfg.Secret, userQuota: cfg.UserQuota, streams: streamPacer{reading: make(chan struct{}, streamReaders)},
		viewer: Viewer{cfg.Signer, cfg.HideLocation}, mediaMaxAge: cfg.MediaMaxAge, orders: newVariantOrders(),
	}
	upload, read, manage := guard.Scope(auth.PictureUpload), guard.Scope(auth.PictureRead), guard.Scope(auth.PictureManage)

	router.Handle("POST /api/picture/upload/batch/selected", upload, h.streamNewBatch)
	router.Handle("POST /api/picture/batches", upload, h.changedBatch(http.StatusAccepted, h.queueBatch))
	router.Handle("GET /api/picture/batches", upload, web.JSON(h.listBatches))
	router.Handle("GET /api/picture/batches/{id}", upload, web.JSON(h.getBatch))
	router.Handle("GET /api/picture/batches/{id}/items", upload, web.JSON(h.listItems))
	router.Handle("GET /api/picture/batches/{id}/events", upload, h.streamBatch)
	router.Handle("GET /api/picture/batches/{id}/results", upload, h.streamResults)
	router.Handle("POST /api/picture/batches/{id}/cancel", upload, h.changedBatch(http.StatusOK, h.cancelBatch))
	router.Handle("POST /api/picture/batches/{id}/retry", upload, h.changedBatch(http.StatusAccepted, h.retryBatch))
	router.Handle("POST /api/picture/batches/{id}/undo", manage, web.JSON(h.undoBatch))
	router.Handle("GET /api/admin/batches/{id}/diagnostics", guard.Admin(), web.JSON(h.diagnoseBatch))

	router.Handle("POST /api/picture/sources", upload, answerSource(h.createSource))
	router.Handle("GET /api/picture/sources", upload, forAdmins(web.JSON(h.listSources)))
	router.Handle("GET /api/picture/sources/{id}", upload, answerSource(h.getSource))
	router.Handle("POST /api/picture/sources/{id}/update", upload, answerSource(h.updateSource))
	router.Handle("POST /api/picture/sources/{id}/run", upload, answerSource(h.runSource))
	router.Handle("POST /api/picture/sources/{id}/pause", upload, answerSource(h.pauseSource(true)))
	router.Handle("POST /api/picture/sources/{id}/resume", upload, answerSource(h.pauseSource(false)))
	router.Handle("POST /api/picture/sources/{id}/delete", upload, forAdmins(web.JSON(h.deleteSource)))

	router.Handle("POST /api/picture/upload", upload, web.JSON(h.upload))
	router.Handle("POST /api/picture/upload/r2/check", guard.Uploader(), orPublishable(web.JSON(h.check), web.JSON(h.checkPublishable)))
	router.Handle("POST /api/picture/upload/r2/finalize", guard.Uploader(), orPublishable(web.JSON(h.finalize), web.JSON(h.finalizePublishable)))
	router.Handle("PUT /staging/{name}/{size}", web.Public, h.putStaged)
	router.Handle("PUT /staging/unused", web.Public, h.putUnused)

	router.Handle("GET /api/picture/{id}", read, web.JSON(h.getPicture))
	router.Handle("GET /api/picture/list", read, web.JSON(h.listPictures))
	router.Handle("GET /api/picture/similar/list", read, web.JSON(h.listSimilar))
	router.Handle("GET /api/picture/tags", read, web.JSON(h.listLabels(library.TagLabel)))
	router.Handle("GET /api/picture/categories", read, web.JSON(h.listLabels(library.CategoryLabel)))
	router.Handle("POST /api/picture/bulk", manage, web.JSON(h.changePictures))
	router.Handle("POST /api/picture/update", manage, web.JSON(h.updatePicture))
	router.Handle("POST /api/picture/{id}/trash", manage, web.JSON(h.setTrashed(true)))
	router.Handle("POST /api/picture/{id}/restore", manage, web.JSON(h.setTrashed(false)))
	router.Handle("POST /api/admin/trash/purge", guard.Admin(), web.JSON(h.purgeTrash))
	router.Handle("GET /media/{id}/{rendition}", web.Public, h.serveMedia)

	router.Handle("POST /api/space", manage, web.JSON(h.createSpace))
	router.Handle("GET /api/space/list", manage, web.JSON(h.listSpaces))
	router.Handle("POST /api/space/{id}/update", manage, web.JSON(h.updateSpace))
	router.Handle("POST /api/space/{id}/delete", manage, web.JSON(h.deleteSpace))
	router.Handle("GET /api/space/{id}/members", manage, web.JSON(h.listMembers))
	router.Handle("POST /api/space/{id}/members", manage, web.JSON(h.setMember))
}

func actorOf(r *http.Request) accounts.Actor { return auth.From(r.Context()).Actor() }
