package ingest

import (
	"strconv"

	"github.com/picdock/picdock/storage/db"
)

const (
	// ProgressChannel tells fronts that a batch or an upload has moved on.
	ProgressChannel db.Channel = "picdock_progress"
	// AdmissionChannel tells workers that there are new items to admit.
	AdmissionChannel db.Channel = "picdock_dispatch"
	// AdmissionTopic is the only topic on the AdmissionChannel.
	AdmissionTopic db.Topic = "items"
)

// BatchTopic is on the ProgressChannel whenever the batch has a new event.
func BatchTopic(id int64) db.Topic { return db.Topic("batch " + strconv.FormatInt(id, 10)) }

// uploadTopic is on the ProgressChannel when an upload ends.
func uploadTopic(id int64) db.Topic { return db.Topic("ingest " + strconv.FormatInt(id, 10)) }
