package consent

import (
	"time"

	"github.com/google/uuid"
)

// Instant is a time as the consent API writes it: 2026-04-02T18:14:11.205+00:00.
type Instant time.Time

// MarshalText implements encoding.TextMarshaler.
func (i Instant) MarshalText() ([]byte, error) {
	return time.Time(i).UTC().AppendFormat(nil, "2006-01-02T15:04:05.000-07:00"), nil
}

// RequestReport is a request as its business polls it, and as webhooks carry it.
type RequestReport struct {
	RequestID   uuid.UUID     `json:"request_id"`
	Status      RequestStatus `json:"status"`
	ReferenceID *string       `json:"reference_id"`
	CreatedAt   Instant       `json:"created_at"`
	OpenedAt    *Instant      `json:"opened_at,omitempty"`
	RespondedAt *Instant      `json:"responded_at,omitempty"`
	ExpiresAt   Instant       `json:"expires_at"`
	ConsumerID  uuid.UUID     `json:"consumer_id,omitzero"`
}

// Report tells who the customer is only while their permission stands.
func (r Request) Report() RequestReport {
	report := RequestReport{
		RequestID: r.ID, Status: r.Status, CreatedAt: Instant(r.CreatedAt), ExpiresAt: Instant(r.ExpiresAt),
		OpenedAt: (*Instant)(r.OpenedAt), RespondedAt: (*Instant)(r.RespondedAt),
	}
	if r.ReferenceID != "" {
		report.ReferenceID = &r.ReferenceID
	}
	if r.Status == RequestApproved {
		report.ConsumerID = r.ConsumerID
	}
	return report
}
