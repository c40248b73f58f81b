package consent

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/webhooks"
)

// RequestStatus is where a consent request stands.
type RequestStatus string

// The statuses of a consent request.
const (
	RequestPending  RequestStatus = "pending"
	RequestOpened   RequestStatus = "opened"
	RequestApproved RequestStatus = "approved"
	RequestDenied   RequestStatus = "denied"
	RequestExpired  RequestStatus = "expired"
	RequestRevoked  RequestStatus = "revoked"
	RequestCanceled RequestStatus = "canceled"
)

// RequestStatuses lists every status.
func RequestStatuses() []RequestStatus {
	return []RequestStatus{RequestPending, RequestOpened, RequestApproved, RequestDenied, RequestExpired, RequestRevoked, RequestCanceled}
}

// Unanswered reports whether the customer may still approve or deny.
func (s RequestStatus) Unanswered() bool { return s == RequestPending || s == RequestOpened }

// transitions is the state machine: who brings each status about, and from which.
var transitions = map[RequestStatus]struct {
	party string
	from  []RequestStatus
}{
	RequestOpened:   {"customer", []RequestStatus{RequestPending}},
	RequestApproved: {"customer", []RequestStatus{RequestPending, RequestOpened}},
	RequestDenied:   {"customer", []RequestStatus{RequestPending, RequestOpened}},
	RequestCanceled: {"business", []RequestStatus{RequestPending, RequestOpened}},
	RequestExpired:  {"clock", []RequestStatus{RequestPending, RequestOpened}},
	RequestRevoked:  {"customer", []RequestStatus{RequestApproved}},
}

// Party is who changes a request, for its history.
type Party struct {
	ID   string // a business's key or a user; empty for whoever holds the link
	Addr netip.Addr
}

// requestMove is one change of status.
type requestMove struct {
	to   RequestStatus
	by   Party
	face *uuid.UUID // what an approval grants
}

var expiry = requestMove{to: RequestExpired}

// moveRequests is the only way that a status changes. Of racing moves the guard
// lets one through, which commits with its history and its webhook. It returns
// the requests that moved.
func moveRequests(ctx context.Context, tx pgx.Tx, ids []uuid.UUID, m requestMove, enqueue webhooks.EnqueueDeliveries) ([]Request, error) {
	const update = `
		WITH moved AS (
			UPDATE consent_requests r SET status = $2,
				opened_at    = CASE WHEN $2 = 'opened' THEN now() ELSE opened_at END,
				responded_at = CASE WHEN $2 IN ('approved', 'denied') THEN now() ELSE responded_at END,
				face_id      = coalesce($4, face_id),
				consumer_id  = coalesce((SELECT user_id FROM faces WHERE id = $4), consumer_id)
			WHERE id = ANY(ARRAY(SELECT id FROM consent_requests WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE))
			  AND status = ANY($3) AND ` + requestIsOverdue + ` = ($2 = 'expired')
			RETURNING *),
		kept AS (
			INSERT INTO consent_changes (request_id, status, party, party_id, address)
			SELECT id, status, $5, $6, $7 FROM moved)
		SELECT ` + requestColumns + ` FROM moved r`
	rule := transitions[m.to]
	moved, err := queryRequests(ctx, tx, update, ids, m.to, rule.from, m.face, rule.party, m.by.ID, m.by.Addr)
	if err != nil {
		return nil, err
	}
	events := make([]webhooks.Event[RequestReport], len(moved))
	for i, request := range moved {
		events[i] = webhooks.Event[RequestReport]{
			Owner: request.BusinessID, URL: request.WebhookURL, Type: "request." + string(m.to), Data: request.Report(),
		}
	}
	return moved, webhooks.Record(ctx, tx, enqueue, events...)
}

// moveRequest returns the request as it stands afterwards, with ErrConflict if
// it could not move.
func (s *Store) moveRequest(ctx context.Context, id uuid.UUID, m requestMove, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	var moved []Request
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
		if m.face != nil {
			if err := holdFace(ctx, tx, *m.face); err != nil {
				return err
			}
		}
		moved, err = moveRequests(ctx, tx, []uuid.UUID{id}, m, enqueue)
		return err
	})
	if err != nil {
		return Request{}, err
	}
	if len(moved) == 1 {
		return moved[0], nil
	}
	request, err := s.currentRequest(ctx, enqueue, `WHERE r.id = $1`, id)
	if err != nil {
		return Request{}, err
	}
	if request.Status == m.to {
		return request, db.Refuse(db.ErrConflict, "Request is already %s.", request.Status)
	}
	return request, db.Refuse(db.ErrConflict, "Request is %s, so it cannot be %s.", request.Status, m.to)
}

// OpenRequest notes that the customer has seen a request, if it was pending.
func (s *Store) OpenRequest(ctx context.Context, request Request, by Party, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	if request.Status != RequestPending {
		return request, nil
	}
	request, err := s.moveRequest(ctx, request.ID, requestMove{to: RequestOpened, by: by}, enqueue)
	if errors.Is(err, db.ErrConflict) {
		return request, nil
	}
	return request, err
}

// ApproveRequest grants a face, in its owner's name. Like the other answers, it
// is ErrConflict unless the request is unanswered.
func (s *Store) ApproveRequest(ctx context.Context, id, face uuid.UUID, by Party, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	return s.moveRequest(ctx, id, requestMove{to: RequestApproved, by: by, face: &face}, enqueue)
}

// DenyRequest is the customer's no.
func (s *Store) DenyRequest(ctx context.Context, id uuid.UUID, by Party, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	return s.moveRequest(ctx, id, requestMove{to: RequestDenied, by: by}, enqueue)
}

// CancelRequest withdraws one of a business's requests.
func (s *Store) CancelRequest(ctx context.Context, business, id uuid.UUID, by Party, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	if _, err := s.Request(ctx, business, id, enqueue); err != nil {
		return Request{}, err
	}
	return s.moveRequest(ctx, id, requestMove{to: RequestCanceled, by: by}, enqueue)
}

// RevokeRequest ends a permission. One that the customer never gave is ErrNotFound.
func (s *Store) RevokeRequest(ctx context.Context, customer, id uuid.UUID, by Party, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	if _, err := s.currentRequest(ctx, enqueue, `WHERE r.consumer_id = $1 AND r.id = $2`, customer, id); err != nil {
		return Request{}, err
	}
	return s.moveRequest(ctx, id, requestMove{to: RequestRevoked, by: by}, enqueue)
}

// expireAtOnce bounds a transaction of ExpireRequests.
const expireAtOnce = 1000

// ExpireRequests expires some of the overdue requests, and says if there may be more.
func (s *Store) ExpireRequests(ctx context.Context, enqueue webhooks.EnqueueDeliveries) (more bool, err error) {
	const overdue = `SELECT id FROM consent_requests r WHERE ` + requestIsOverdue + `
		ORDER BY expires_at LIMIT $1 FOR NO KEY UPDATE SKIP LOCKED`
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		ids, err := db.Column[uuid.UUID](ctx, tx, overdue, expireAtOnce)
		if err != nil {
			return fmt.Errorf("find overdue requests: %w", err)
		}
		more = len(ids) == expireAtOnce
		_, err = moveRequests(ctx, tx, ids, expiry, enqueue)
		return err
	})
	return more, err
}

// RequestChange is one entry of a request's history.
type RequestChange struct {
	Status    RequestStatus
	Party     string // business, customer or clock; or owner, if the business's own owner acted as its customer
	PartyID   string
	ChangedAt time.Time
}

// RequestHistory lists every status that a request has had, in order.
func (s *Store) RequestHistory(ctx context.Context, id uuid.UUID) ([]RequestChange, error) {
	const query = `
		SELECT c.status, CASE WHEN c.party = 'customer' AND c.party_id = b.owner_id::text THEN 'owner' ELSE c.party END, c.party_id, c.changed_at
		FROM consent_changes c JOIN consent_requests r ON r.id = c.request_id JOIN businesses b ON b.id = r.business_id
		WHERE c.request_id = $1 ORDER BY c.id`
	changes, err := db.All[RequestChange](ctx, s.pool, query, id)
	if err != nil {
		return nil, fmt.Errorf("read request history: %w", err)
	}
	return changes, nil
}
