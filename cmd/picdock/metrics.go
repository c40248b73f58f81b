package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/processes"
)

const scrapeTimeout = 5 * time.Second

var (
	queueDepth   = prometheus.NewDesc("picdock_queue_depth", "Work that is due and not yet started.", []string{"queue"}, nil)
	queueAge     = prometheus.NewDesc("picdock_queue_oldest_age_seconds", "How long the first in line has been due.", []string{"queue"}, nil)
	webhookLag   = prometheus.NewDesc("picdock_webhook_lag_seconds", "How long the longest-due webhook has been due.", nil, nil)
	liveWorkers  = prometheus.NewDesc("picdock_workers", "Workers that are alive.", nil, nil)
	damagedFiles = prometheus.NewDesc("picdock_damaged_files", "Files that the bucket has lost or altered.", nil, nil)
	differences  = prometheus.NewDesc("picdock_setting_differences", "Settings on which running processes disagree, their version among them.", nil, nil)
)

// serveMetrics has an address of its own, so that the public one never shows it.
// It also answers probes, which a worker has no other address for.
func (s *services) serveMetrics(ctx context.Context) error {
	installation := prometheus.NewRegistry()
	installation.MustRegister(gaugeCollector{s.store})
	mux := http.NewServeMux()
	// With the database down, the process's own metrics are wanted most.
	mux.Handle("GET /metrics", promhttp.HandlerFor(prometheus.Gatherers{prometheus.DefaultGatherer, installation},
		promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}))
	mux.Handle("GET /healthz", probe(s.alive))
	mux.Handle("GET /readyz", probe(s.ready))
	server := &http.Server{Addr: s.metricsAddr, Handler: mux, ReadHeaderTimeout: scrapeTimeout}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	for told := false; ; told = true {
		switch err := server.ListenAndServe(); {
		case errors.Is(err, http.ErrServerClosed):
			return nil
		case !errors.Is(err, syscall.EADDRINUSE):
			return fmt.Errorf("PICDOCK_METRICS_ADDR: %w", err)
		case !told:
			s.log.Error("PICDOCK_METRICS_ADDR is taken, so this process has no metrics or probes until it is free; give each process its own", "addr", s.metricsAddr)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
	}
}

// gaugeCollector reads the database at each scrape, so every process reports the same.
type gaugeCollector struct{ store *storage.Store }

func (gaugeCollector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{queueDepth, queueAge, webhookLag, liveWorkers, damagedFiles, differences} {
		descs <- desc
	}
}

func (c gaugeCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	gauges, err := c.store.Gauges(ctx, append(jobs.QueueNames(), jobs.LargeQueue))
	damaged, _, damagedErr := c.store.DamagedBlobs(ctx, 0)
	running, runningErr := c.store.RunningProcesses(ctx)
	if err := errors.Join(err, damagedErr, runningErr); err != nil {
		metrics <- prometheus.NewInvalidMetric(queueDepth, err)
		return
	}
	for _, backlog := range gauges.Queues {
		metrics <- prometheus.MustNewConstMetric(queueDepth, prometheus.GaugeValue, float64(backlog.Depth), backlog.Queue)
		metrics <- prometheus.MustNewConstMetric(queueAge, prometheus.GaugeValue, backlog.Oldest.Seconds(), backlog.Queue)
	}
	metrics <- prometheus.MustNewConstMetric(webhookLag, prometheus.GaugeValue, gauges.WebhookLag.Seconds())
	metrics <- prometheus.MustNewConstMetric(liveWorkers, prometheus.GaugeValue, float64(gauges.Workers))
	metrics <- prometheus.MustNewConstMetric(damagedFiles, prometheus.GaugeValue, float64(damaged))
	metrics <- prometheus.MustNewConstMetric(differences, prometheus.GaugeValue, float64(len(processes.Differences(running))))
}
