package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/storagetest"
)

// traces plays an OpenTelemetry collector.
type traces struct {
	mu    sync.Mutex
	spans map[string][]string // names, by trace
}

func (c *traces) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	var export collector.ExportTraceServiceRequest
	if r.URL.Path != "/v1/traces" || proto.Unmarshal(body, &export) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, resource := range export.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				id := fmt.Sprintf("%x", span.TraceId)
				c.spans[id] = append(c.spans[id], span.Name)
			}
		}
	}
}

func (c *traces) with(name string) []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, names := range c.spans {
		if strings.Contains(strings.Join(names, "\n"), name) {
			return names
		}
	}
	return nil
}

func TestOnASmallHostedDatabase(t *testing.T) {
	t.Parallel()
	collected := &traces{spans: map[string][]string{}}
	otlp := httptest.NewServer(collected)
	defer otlp.Close()
	frontAddr, workerAddr := rig.FreeAddr(t), rig.FreeAddr(t)
	r := rig.New(t, storagetest.Owner(t, storagetest.EmptyDatabaseURL(t), 20),
		"PICDOCK_DB_CONNECTIONS=8", "PICDOCK_METRICS_ADDR="+frontAddr, "OTEL_EXPORTER_OTLP_ENDPOINT="+otlp.URL, "OTEL_BSP_SCHEDULE_DELAY=50")
	worker := r.Worker("PICDOCK_METRICS_ADDR=" + workerAddr)

	t.Run("a front, a worker and migrate fit in 20 connections", func(t *testing.T) {
		id := r.QueueBatch(r.Key, apitest.Object{"urlList": apitest.NewOrigin(t, nil).Files(0, 40), "webhookUrl": r.Receiver(nil).URL})
		var callers sync.WaitGroup
		for range 30 {
			callers.Go(func() { assert.Equal(t, http.StatusOK, r.Call(r.Key, "GET", "/api/picture/list", nil).Status) })
		}
		callers.Wait()
		r.Run("migrate")
		_, final := r.Follow(r.Key, id, 0).Results()
		assert.Equal(t, 40, final.SuccessCount)
		assert.NotContains(t, worker.Output()+r.Front.Output(), "53300")
	})

	t.Run("a trace leads from the POST through each job", func(t *testing.T) {
		r.Upload(r.Key, apitest.File(99), apitest.Object{"name": "traced"})
		for request, jobs := range map[string][]string{
			"POST /api/picture/batches":            {"fetch_url", "deliver_webhook"},
			"POST /api/picture/upload/r2/finalize": {"dedupe", "render", "promote"},
		} {
			for _, job := range jobs {
				r.Eventually(job+" is in the trace of "+request, func() bool { return strings.Contains(strings.Join(collected.with(request), " "), job) })
			}
		}
	})

	t.Run("both can be probed and scraped", func(t *testing.T) {
		for _, path := range []string{"/healthz", "/readyz"} {
			assert.Equal(t, "ok\n", string(r.Download("http://"+workerAddr+path)))
		}
		assert.Contains(t, string(r.Download("http://"+frontAddr+"/metrics")), `picdock_http_requests_total{route="GET /api/picture/list",status="200"} 30`)
	})

	t.Run("the alerts and the dashboard use metrics that exist", func(t *testing.T) {
		metrics := string(r.Download("http://"+frontAddr+"/metrics")) + string(r.Download("http://"+workerAddr+"/metrics"))
		for _, file := range []string{"prometheus/alerts.yml", "grafana.json"} {
			text, err := os.ReadFile("../../docs/deploy/" + file)
			require.NoError(t, err)
			for _, name := range regexp.MustCompile(`picdock_\w+`).FindAllString(string(text), -1) {
				// That counter appears with the first fault.
				assert.True(t, name == "picdock_job_errors_total" || strings.Contains(metrics, "\n"+name), "%s has %s", file, name)
			}
		}
	})

	t.Run("a worker with other settings is named", func(t *testing.T) {
		require.Zero(t, r.Front.Signal(syscall.SIGTERM))
		r.Serve() // with its connections given back, so that a second worker has room
		assert.Contains(t, r.Run("doctor"), "ok    same settings")
		odd := r.Worker("PICDOCK_ALLOW_NETS=", "PICDOCK_ALOW_NETS=127.0.0.1", "PICDOCK_MAX_BYTES=100MiB", "PICDOCK_DB_CONNECTIONS=5")
		odd.AwaitOutput("PICDOCK_ALLOW_NETS differs between (worker ")
		odd.AwaitOutput("did you mean PICDOCK_ALLOW_NETS?")
		odd.AwaitOutput("PICDOCK_METRICS_ADDR is taken")
		doctor := r.Start("doctor")
		assert.Equal(t, exitFailure, doctor.Wait())
		assert.Contains(t, doctor.Output(), "FAIL  same settings: PICDOCK_ALLOW_NETS differs")
		assert.NotContains(t, doctor.Output(), "PICDOCK_MAX_BYTES")
		assert.Zero(t, odd.Signal(syscall.SIGTERM))
	})
}

func TestDoctorNamesWhatIsMistyped(t *testing.T) {
	t.Parallel()
	elsewhere := apitest.NewOrigin(t, http.NotFound)
	doctor := rig.Start(t, []string{
		"DATABASE_URL=postgres://127.0.0.1/db?sslmode=verify-full&sslrootcert=/no/ca.pem", "PICDOCK_URL=http://" + rig.FreeAddr(t),
		"CLERK_API_URL=" + elsewhere.URL, "CLERK_SECRET_KEY=sk_test", "PICDOCK_SECRETS=hunter2", "PICDOCK_DATABASE_URL=x", "PICDOCK_PORT=tcp://127.0.0.1:80",
	}, "doctor")
	require.Equal(t, exitFailure, doctor.Wait())
	for _, line := range []string{
		"/no/ca.pem: no such file", "picdock does not answer at PICDOCK_URL", "CLERK_API_URL does not lead to Clerk",
		"PICDOCK_SECRETS is not a setting; did you mean PICDOCK_SECRET?", "did you mean DATABASE_URL?",
	} {
		assert.Contains(t, doctor.Output(), line)
	}
	assert.NotContains(t, doctor.Output(), "PICDOCK_PORT")
	assert.NotContains(t, doctor.Output(), "hunter2")
}
