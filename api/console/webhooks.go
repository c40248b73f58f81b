package console

import (
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	webhookapi "github.com/picdock/picdock/api/webhooks"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/webhooks"
)

// webhookLog is the secret and the deliveries of a user or a business.
type webhookLog struct {
	Secret     string
	RotatePath string
	Deliveries list[deliveryView]
}

type deliveryView struct {
	webhooks.Delivery
	ShownURL, Payload, ReplayPath string
}

// readWebhookLog takes the path under which a delivery's id and /replay make its route.
func (c *Console) readWebhookLog(v visit, owner uuid.UUID, rotatePath, deliveriesPath string) (log webhookLog, err error) {
	log.RotatePath = rotatePath
	if log.Secret, err = c.webhooks.WebhookSecret(v.Context(), owner); err != nil {
		return log, err
	}
	view := func(d webhooks.Delivery) deliveryView {
		return deliveryView{d, webhookapi.ShownURL(d), string(d.Body), fmt.Sprintf("%s/%s/replay", deliveriesPath, d.ID)}
	}
	log.Deliveries, err = readList(v, "page", rowsPerPage, view, func(page db.Page) ([]webhooks.Delivery, int, error) {
		return c.webhooks.Deliveries(v.Context(), owner, page)
	})
	return log, err
}

func (c *Console) ownWebhooks(v visit) (webhookLog, error) {
	return c.readWebhookLog(v, v.user.ID, "/api/webhooks/secret/rotate", "/api/webhooks/deliveries")
}

type businessWebhooksPage struct {
	businessTab
	Log webhookLog
}

func (c *Console) businessWebhooks(v visit) (page businessWebhooksPage, err error) {
	if page.businessTab, err = c.businessTab(v, "webhooks"); err != nil {
		return page, err
	}
	path := "/businesses/" + page.ID.String()
	page.Log, err = c.readWebhookLog(v, page.ID, "/v1"+path+"/webhook-secret/rotate", path+"/webhooks")
	return page, err
}

// replayForBusiness is for its owner. The API's own route takes only the business's key.
func (c *Console) replayForBusiness(r *http.Request) (bool, error) {
	business, err := c.ownBusiness(r)
	if err != nil {
		return false, err
	}
	_, err = c.webhooks.ReplayDelivery(r.Context(), business.ID, web.PathUUID(r, "delivery"), c.queue.DeliverWebhooks)
	return true, err
}
