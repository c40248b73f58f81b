package pictures

import (
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/sources"
)

// forAdmins keeps a source's route from other users.
func forAdmins(next web.Handler) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if caller := auth.From(r.Context()); !caller.Actor().Admin {
			return caller.Refuse(web.Forbidden.Errorf("only an admin may use sources"))
		}
		return next(w, r)
	}
}

// answerSource makes a route of a handler that gives a source.
func answerSource(handle func(*http.Request) (sources.Source, error)) web.Handler {
	return forAdmins(web.JSON(func(r *http.Request) (sources.Source, error) {
		source, err := handle(r)
		return source.Shown(), err
	}))
}

func (h *handlers) createSource(r *http.Request) (sources.Source, error) {
	var draft sources.Draft
	body, err := readSourceBody(r)
	if err == nil {
		err = h.applyTo(&draft, body)
	}
	switch {
	case err != nil:
		return sources.Source{}, err
	case body.dryRun:
		return h.sources.DryRunDraft(r.Context(), actorOf(r), draft, h.queue)
	}
	return h.sources.CreateSource(r.Context(), actorOf(r), draft)
}

func (h *handlers) listSources(r *http.Request) (web.Page[sources.Source], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[sources.Source]{}, err
	}
	found, total, err := h.sources.FindSources(r.Context(), actorOf(r), page)
	return web.NewPage(page, found, total, sources.Source.Shown), err
}

func (h *handlers) getSource(r *http.Request) (sources.Source, error) {
	return h.sources.Source(r.Context(), actorOf(r), web.PathID(r, "id"))
}

func (h *handlers) updateSource(r *http.Request) (sources.Source, error) {
	body, err := readSourceBody(r)
	if err == nil && body.dryRun {
		err = web.Invalid.Errorf("dryRun is for a new source, or for a run")
	}
	if err != nil {
		return sources.Source{}, err
	}
	return h.sources.UpdateSource(r.Context(), actorOf(r), web.PathID(r, "id"), func(draft *sources.Draft) error { return h.applyTo(draft, body) })
}

func (h *handlers) runSource(r *http.Request) (sources.Source, error) {
	request, err := web.Decode[struct {
		DryRun bool `json:"dryRun"`
	}](r)
	switch {
	case err != nil:
		return sources.Source{}, err
	case request.DryRun:
		return h.sources.DryRunSource(r.Context(), actorOf(r), web.PathID(r, "id"), h.queue)
	}
	return h.sources.RunSource(r.Context(), actorOf(r), web.PathID(r, "id"), h.queue)
}

func (h *handlers) pauseSource(paused bool) func(*http.Request) (sources.Source, error) {
	return func(r *http.Request) (sources.Source, error) {
		return h.sources.PauseSource(r.Context(), actorOf(r), web.PathID(r, "id"), paused)
	}
}

func (h *handlers) deleteSource(r *http.Request) (bool, error) {
	return true, h.sources.DeleteSource(r.Context(), actorOf(r), web.PathID(r, "id"))
}
