package consent

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/webhooks"
)

// RequestTerms are what a business says when it asks. Any may be empty.
type RequestTerms struct {
	ReferenceID   string
	CustomerName  string
	CustomerEmail string
	Reason        string
	RedirectURL   string
	WebhookURL    string
}

// Request is one business's request for one customer's likeness and,
// once approved, the permission itself.
type Request struct {
	RequestTerms
	ID           uuid.UUID
	BusinessID   uuid.UUID
	BusinessName string
	Token        string
	Status       RequestStatus
	Registered   bool      // its link has made the one account that it may
	ConsumerID   uuid.UUID // who approved it, even after they revoke
	FaceID       uuid.UUID
	CreatedAt    time.Time
	OpenedAt     *time.Time
	RespondedAt  *time.Time
	ExpiresAt    time.Time

	overdue bool // unanswered past its time, and not yet marked expired
}

// These fragments speak of a request r.
const (
	requestIsOverdue = `(r.status IN ('pending', 'opened') AND r.expires_at <= now())`
	requestColumns   = `
		coalesce(r.reference_id, ''), r.customer_name, r.customer_email, r.reason, r.redirect_url, r.webhook_url,
		r.id, r.business_id, (SELECT name FROM businesses WHERE id = r.business_id), r.token, r.status, r.registered,
		r.consumer_id, r.face_id, r.created_at, r.opened_at, r.responded_at, r.expires_at, ` + requestIsOverdue
	selectRequests = `SELECT ` + requestColumns + ` FROM consent_requests r `
)

func queryRequests(ctx context.Context, q db.Querier, query string, args ...any) ([]Request, error) {
	rows, _ := q.Query(ctx, query, args...)
	requests, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (r Request, err error) {
		err = row.Scan(&r.ReferenceID, &r.CustomerName, &r.CustomerEmail, &r.Reason, &r.RedirectURL, &r.WebhookURL,
			&r.ID, &r.BusinessID, &r.BusinessName, &r.Token, &r.Status, &r.Registered,
			&r.ConsumerID, &r.FaceID, &r.CreatedAt, &r.OpenedAt, &r.RespondedAt, &r.ExpiresAt, &r.overdue)
		return r, err
	})
	if err != nil {
		return nil, fmt.Errorf("query consent requests: %w", err)
	}
	return requests, nil
}

// currentRequests is queryRequests for readers: it first expires the overdue
// among them, so that nobody sees a status that has lapsed.
func (s *Store) currentRequests(ctx context.Context, enqueue webhooks.EnqueueDeliveries, query string, args ...any) ([]Request, error) {
	for {
		requests, err := queryRequests(ctx, s.pool, query, args...)
		var overdue []uuid.UUID
		for _, request := range requests {
			if request.overdue {
				overdue = append(overdue, request.ID)
			}
		}
		if len(overdue) == 0 {
			return requests, err
		}
		err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
			_, err := moveRequests(ctx, tx, overdue, expiry, enqueue)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
}

func (s *Store) currentRequest(ctx context.Context, enqueue webhooks.EnqueueDeliveries, where string, args ...any) (Request, error) {
	requests, err := s.currentRequests(ctx, enqueue, selectRequests+where, args...)
	if err != nil {
		return Request{}, err
	}
	if len(requests) == 0 {
		return Request{}, db.Refuse(db.ErrNotFound, "Request not found.")
	}
	return requests[0], nil
}

// CreateRequest makes a request, unless the business has one with this
// ReferenceID: then it returns that, whatever its terms.
func (s *Store) CreateRequest(ctx context.Context, business uuid.UUID, terms RequestTerms, lifetime time.Duration, by Party, enqueue webhooks.EnqueueDeliveries) (request Request, created bool, err error) {
	const insert = `
		WITH r AS (
			INSERT INTO consent_requests (business_id, token, expires_at, reference_id,
				customer_name, customer_email, reason, redirect_url, webhook_url)
			VALUES ($1, $2, now() + $3, nullif($4, ''), $5, $6, $7, $8, $9)
			ON CONFLICT (business_id, reference_id) WHERE reference_id IS NOT NULL DO NOTHING
			RETURNING *),
		kept AS (
			INSERT INTO consent_changes (request_id, status, party, party_id, address)
			SELECT id, status, 'business', $10, $11 FROM r)
		SELECT ` + requestColumns + ` FROM r`
	inserted, err := queryRequests(ctx, s.pool, insert, business, strings.ToLower(rand.Text()), lifetime, terms.ReferenceID,
		terms.CustomerName, terms.CustomerEmail, terms.Reason, terms.RedirectURL, terms.WebhookURL, by.ID, by.Addr)
	if err != nil {
		return Request{}, false, err
	}
	if len(inserted) == 1 {
		return inserted[0], true, nil
	}
	request, err = s.currentRequest(ctx, enqueue, `WHERE r.business_id = $1 AND r.reference_id = $2`, business, terms.ReferenceID)
	return request, false, err
}

// Request returns one of a business's requests, or ErrNotFound.
func (s *Store) Request(ctx context.Context, business, id uuid.UUID, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	return s.currentRequest(ctx, enqueue, `WHERE r.business_id = $1 AND r.id = $2`, business, id)
}

// RequestByToken returns the request that an approval link names, or ErrNotFound.
func (s *Store) RequestByToken(ctx context.Context, token string, enqueue webhooks.EnqueueDeliveries) (Request, error) {
	return s.currentRequest(ctx, enqueue, `WHERE r.token = $1`, db.CleanText(token))
}

// Requests returns a page of a business's requests, newest first, and their
// number. An empty status selects all.
func (s *Store) Requests(ctx context.Context, business uuid.UUID, status RequestStatus, page db.Page, enqueue webhooks.EnqueueDeliveries) ([]Request, int, error) {
	// Only the page is marked expired, so the filter has to look ahead.
	const where = `WHERE r.business_id = $1 AND $2 IN ('', CASE WHEN ` + requestIsOverdue + ` THEN 'expired' ELSE r.status END)`
	requests, err := s.currentRequests(ctx, enqueue, selectRequests+where+` ORDER BY r.created_at DESC, r.id DESC LIMIT $3 OFFSET $4`,
		business, status, page.Limit, page.Offset)
	if err != nil {
		return nil, 0, err
	}
	var total int
	err = s.pool.QueryRow(ctx, `SELECT count(*) FROM consent_requests r `+where, business, status).Scan(&total)
	return requests, total, db.ReadError("consent requests", err)
}

// Permissions lists the requests that a customer has approved: those that
// stand and then the revoked, each newest first.
func (s *Store) Permissions(ctx context.Context, customer uuid.UUID) ([]Request, error) {
	return queryRequests(ctx, s.pool, selectRequests+`WHERE r.consumer_id = $1 ORDER BY r.status <> 'approved', r.responded_at DESC`, customer)
}

// RegisterByLink makes the one account that an unanswered request's link may.
func (s *Store) RegisterByLink(ctx context.Context, request uuid.UUID, account accounts.NewUser) (user accounts.User, err error) {
	const spend = `
		UPDATE consent_requests SET registered = true
		WHERE id = $1 AND NOT registered AND status IN ('pending', 'opened') AND expires_at > now()`
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		spent, err := tx.Exec(ctx, spend, request)
		if err != nil {
			return fmt.Errorf("spend approval link: %w", err)
		}
		if spent.RowsAffected() == 0 {
			return db.Refuse(db.ErrForbidden, "this link cannot make another account; sign in instead")
		}
		user, err = accounts.InsertUser(ctx, tx, account)
		return err
	})
	return user, err
}
