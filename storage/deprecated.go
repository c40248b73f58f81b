package storage

import (
	"context"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/webhooks"
)

// Deprecated: Use package db.
type (
	Channel     = db.Channel
	Config      = db.Config
	Listener    = db.Listener
	Page        = db.Page
	Refusal     = db.Refusal
	ServerFacts = db.ServerFacts
	Topic       = db.Topic
	Watcher     = db.Watcher
)

// Deprecated: Use package db.
var (
	ErrBudget          = db.ErrBudget
	ErrConflict        = db.ErrConflict
	ErrForbidden       = db.ErrForbidden
	ErrInvalid         = db.ErrInvalid
	ErrListenerStopped = db.ErrListenerStopped
	ErrNotFound        = db.ErrNotFound
	ErrSchemaBehind    = db.ErrSchemaBehind
)

// Deprecated: Use db.IsOutage.
func IsOutage(err error) bool { return db.IsOutage(err) }

// Deprecated: Use package accounts.
type (
	Actor       = accounts.Actor
	AuditEntry  = accounts.AuditEntry
	Balance     = accounts.Balance
	Business    = accounts.Business
	IssuedKey   = accounts.IssuedKey
	Key         = accounts.Key
	KeyKind     = accounts.KeyKind
	KeyRef      = accounts.KeyRef
	KeySettings = accounts.KeySettings
	Money       = accounts.Money
	NewKey      = accounts.NewKey
	NewUser     = accounts.NewUser
	Origin      = accounts.Origin
	RateLimit   = accounts.RateLimit
	Role        = accounts.Role
	User        = accounts.User
)

// Deprecated: Use package accounts.
const (
	BusinessKey  = accounts.BusinessKey
	Dollar       = accounts.Dollar
	FacesKey     = accounts.FacesKey
	PicturesKey  = accounts.PicturesKey
	RoleAdmin    = accounts.RoleAdmin
	RoleCustomer = accounts.RoleCustomer
	RoleUser     = accounts.RoleUser
)

// Deprecated: Use accounts.Dollars.
func Dollars(amount float64) (Money, error) { return accounts.Dollars(amount) }

// Deprecated: Use accounts.ParseMoney.
func ParseMoney(text string) (Money, error) { return accounts.ParseMoney(text) }

// Deprecated: Use package webhooks.
type (
	Attempt           = webhooks.Attempt
	Delivery          = webhooks.Delivery
	EnqueueDeliveries = webhooks.EnqueueDeliveries
	OutgoingWebhook   = webhooks.Outgoing
)

// Deprecated: Use package webhooks.
const (
	DeliveriesAtOnce = webhooks.DeliveriesAtOnce
)

// Deprecated: Use package library.
type (
	Blob          = library.Blob
	BlobState     = library.BlobState
	Details       = library.Details
	Folder        = library.Folder
	Miscount      = library.Miscount
	Picture       = library.Picture
	PictureFilter = library.PictureFilter
	Space         = library.Space
	SpaceRole     = library.SpaceRole
)

// Deprecated: Use package library.
const (
	BlobReady     = library.BlobReady
	Likenesses    = library.Likenesses
	Originals     = library.Originals
	Previews      = library.Previews
	SpaceAdmin    = library.SpaceAdmin
	SpaceEditor   = library.SpaceEditor
	SpaceNone     = library.SpaceNone
	SpaceViewer   = library.SpaceViewer
	StagingPrefix = library.StagingPrefix
	Thumbs        = library.Thumbs
	WorkPrefix    = library.WorkPrefix
)

// Deprecated: Use package library.
var (
	ErrBlobDeleting = library.ErrBlobDeleting
)

// Deprecated: Use library.IsSHA256.
func IsSHA256(text string) bool { return library.IsSHA256(text) }

// Deprecated: Use library.NewStagingKey.
func NewStagingKey(ext string) string { return library.NewStagingKey(ext) }

// Deprecated: Use library.PermanentFolders.
func PermanentFolders() []Folder { return library.PermanentFolders() }

// Deprecated: Use library.WorkKey.
func WorkKey(ingestID int64, sha256 string) string { return library.WorkKey(ingestID, sha256) }

// Deprecated: Use library.WorkKeyIngest.
func WorkKeyIngest(key string) int64 { return library.WorkKeyIngest(key) }

// Deprecated: Use package ingest.
type (
	Admission    = ingest.Admission
	Arrival      = ingest.Arrival
	Backlog      = ingest.Backlog
	Batch        = ingest.Batch
	BatchStatus  = ingest.BatchStatus
	Diagnostics  = ingest.Diagnostics
	Failure      = ingest.Failure
	FailureCount = ingest.FailureCount
	File         = ingest.File
	Gauges       = ingest.Gauges
	Heartbeat    = ingest.Heartbeat
	Ingest       = ingest.Ingest
	IngestKind   = ingest.Kind
	IngestState  = ingest.State
	Item         = ingest.Item
	ItemFilter   = ingest.ItemFilter
	NewBatch     = ingest.NewBatch
	NewItem      = ingest.NewItem
	News         = ingest.News
	Outcome      = ingest.Outcome
	Queue        = ingest.Queue
	Step         = ingest.Step
	StepTime     = ingest.StepTime
	TryCount     = ingest.TryCount
	Upload       = ingest.Upload
)

// Deprecated: Use package ingest.
const (
	BatchCanceled       = ingest.BatchCanceled
	BatchDone           = ingest.BatchDone
	BatchRunning        = ingest.BatchRunning
	CodeBudgetExhausted = ingest.CodeBudgetExhausted
	CodeCanceled        = ingest.CodeCanceled
	CodeHashMismatch    = ingest.CodeHashMismatch
	CodeInternal        = ingest.CodeInternal
	DeadAfter           = ingest.DeadAfter
	Delayed             = ingest.Delayed
	Dispatch            = ingest.AdmissionChannel
	DispatchTopic       = ingest.AdmissionTopic
	Done                = ingest.Done
	Failed              = ingest.Failed
	Fetching            = ingest.Fetching
	Hashing             = ingest.Hashing
	ItemsDuplicate      = ingest.ItemsDuplicate
	ItemsFailed         = ingest.ItemsFailed
	ItemsPending        = ingest.ItemsPending
	ItemsSucceeded      = ingest.ItemsSucceeded
	KindFace            = ingest.KindFace
	KindURL             = ingest.KindURL
	KindUpload          = ingest.KindUpload
	LongestThrottle     = health.StreamedPause
	Preparing           = ingest.Preparing
	Progress            = ingest.ProgressChannel
	Promoting           = ingest.Promoting
	Rendering           = ingest.Rendering
	StagingLifetime     = ingest.StagingLifetime
	Waiting             = ingest.Waiting
)

// Deprecated: Use package ingest.
var (
	ErrMovedOn   = ingest.ErrMovedOn
	ErrNotStored = ingest.ErrNotStored
)

// Deprecated: Use ingest.BatchTopic.
func BatchTopic(id int64) Topic { return ingest.BatchTopic(id) }

// Deprecated: Use ingest.OutOfBudget.
func OutOfBudget() Failure { return ingest.OutOfBudget() }

// Deprecated: Use package consent.
type (
	ConsentRequest = consent.Request
	Face           = consent.Face
	FacePhoto      = consent.FacePhoto
	Instant        = consent.Instant
	Likeness       = consent.Likeness
	Party          = consent.Party
	Profile        = consent.Profile
	RequestChange  = consent.RequestChange
	RequestReport  = consent.RequestReport
	RequestStatus  = consent.RequestStatus
	RequestTerms   = consent.RequestTerms
)

// Deprecated: Use package consent.
const (
	RequestApproved = consent.RequestApproved
	RequestCanceled = consent.RequestCanceled
	RequestDenied   = consent.RequestDenied
	RequestExpired  = consent.RequestExpired
	RequestOpened   = consent.RequestOpened
	RequestPending  = consent.RequestPending
	RequestRevoked  = consent.RequestRevoked
)

// Deprecated: Use consent.RequestStatuses.
func RequestStatuses() []RequestStatus { return consent.RequestStatuses() }

// Deprecated: Use StoredOrAffordable.
func (s *Store) Quote(ctx context.Context, sha256 string, keyID int64, price Money) (stored, canPay bool, err error) {
	return s.StoredOrAffordable(ctx, sha256, keyID, price)
}

// Deprecated: Use CondemnOrphans.
func (s *Store) AdoptOrphans(ctx context.Context, hashes ...string) error {
	return s.CondemnOrphans(ctx, hashes...)
}
