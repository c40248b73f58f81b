package api_test

import (
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/sources"
)

func (c *checker) tourSources() {
	const all = "/api/picture/sources"
	origin, receiver := apitest.NewOrigin(c.t, nil), c.app.Receiver(nil)
	secret := apitest.Data[struct{ Secret string }](c.call("GET", "/api/webhooks/secret", nil)).Secret
	source := all + "/" + apitest.Data[withID](c.call("POST", all, apitest.Object{
		"name": "gone", "kind": "mediawiki", "url": origin.URL + "/api.php", "query": "Category:Gone", "licenses": []string{"cc0"},
		"width": 1280, "limit": 10, "schedule": "@yearly", "batch": apitest.Object{"tags": []string{"wiki"}, "webhookUrl": receiver.URL},
	})).ID
	c.call("POST", source+"/update", apitest.Object{"limit": 20, "batch": apitest.Object{"patience": 60}})
	c.call("POST", source+"/pause", nil)
	c.call("POST", source+"/resume", nil)
	c.call("POST", source+"/run", apitest.Object{"dryRun": false})
	c.checkWebhook("source", receiver.Await(1, secret)[0])
	c.app.Eventually("the run has failed", func() bool {
		return apitest.Data[sources.Source](c.call("GET", source, nil)).LastRun.Status == sources.Failed
	})
	c.call("GET", all, nil)
	c.call("POST", source+"/delete", nil)
}
