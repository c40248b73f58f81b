# Run with: promtool test rules alerts_test.yml
# In each test all is well for ten minutes, and then the fault begins.
rule_files:
  - alerts.yml

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="picdock", instance="a"}', values: 1x9 0x30 }
    alert_rule_test:
      - { alertname: PicdockProcessDown, eval_time: 9m }
      - alertname: PicdockProcessDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, job: picdock, instance: a }
            exp_annotations:
              summary: A picdock process does not answer.
              description: Read its log. If it runs, check that it has a PICDOCK_METRICS_ADDR of its own.

  - interval: 1m
    input_series:
      - { series: 'up{job="picdock", instance="a"}', values: 1x40 }
      - { series: 'picdock_workers{job="picdock", instance="a"}', values: 1x9 stale }
    alert_rule_test:
      - { alertname: PicdockDatabaseUnreachable, eval_time: 9m }
      - alertname: PicdockDatabaseUnreachable
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, job: picdock, instance: a }
            exp_annotations:
              summary: A picdock process cannot read its database.
              description: Run picdock doctor with that process's settings.

  - interval: 1m
    input_series:
      - { series: 'picdock_workers', values: 2x9 0x30 }
    alert_rule_test:
      - { alertname: PicdockNoWorker, eval_time: 9m }
      - alertname: PicdockNoWorker
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No worker is alive, so nothing is ingested.
              description: Start picdock worker, or read why the last one stopped.

  - interval: 1m
    input_series:
      - { series: 'picdock_queue_oldest_age_seconds{queue="render"}', values: 0x9 400+60x30 }
      - { series: 'picdock_queue_oldest_age_seconds{queue="admission"}', values: 9000x40 }
    alert_rule_test:
      - { alertname: PicdockQueueBehind, eval_time: 9m }
      - alertname: PicdockQueueBehind
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, queue: render }
            exp_annotations:
              summary: Jobs wait for over five minutes.
              description: Add workers, and check that one serves this queue.

  - interval: 1m
    input_series:
      - { series: 'picdock_job_errors_total{kind="promote"}', values: 0x9 60+60x30 }
    alert_rule_test:
      - { alertname: PicdockJobsFailing, eval_time: 9m }
      - alertname: PicdockJobsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, kind: promote }
            exp_annotations:
              summary: Jobs keep meeting faults of the bucket or the database.
              description: The workers log each cause as "job failed". Jobs are retried for about eight hours.

  - interval: 1m
    input_series:
      - { series: 'process_start_time_seconds{job="picdock"}', values: 100x9 700+60x30 }
      - { series: 'picdock_rescues_total', values: 0x9 4+4x30 }
    alert_rule_test:
      - { alertname: PicdockWorkersDying, eval_time: 9m }
      - alertname: PicdockWorkersDying
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Workers keep dying with jobs in hand.
              description: Look for the kernel's out-of-memory killer, and lower PICDOCK_DECODE_MEMORY.

  - interval: 1m
    input_series:
      - { series: 'picdock_http_requests_total{status="200"}', values: 0+100x40 }
      - { series: 'picdock_http_requests_total{status="503"}', values: 0+1x9 50+50x30 }
    alert_rule_test:
      - { alertname: PicdockServerErrors, eval_time: 9m }
      - alertname: PicdockServerErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Over 5% of requests get a server error.
              description: The fronts log each cause, with its request_id.

  - interval: 1m
    input_series:
      - { series: 'picdock_webhook_lag_seconds', values: 0x9 400+60x30 }
    alert_rule_test:
      - { alertname: PicdockWebhooksLate, eval_time: 9m }
      - alertname: PicdockWebhooksLate
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Webhooks go out over five minutes late.
              description: Check that a worker serves the queue webhooks.

  - interval: 1m
    input_series:
      - { series: 'picdock_damaged_files', values: 0x9 3x30 }
    alert_rule_test:
      - { alertname: PicdockDamagedFiles, eval_time: 9m }
      - alertname: PicdockDamagedFiles
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Stored files are lost or altered, and have not been mended.
              description: The console's status page lists them. Send them again, or restore them from a backup.

  - interval: 1m
    input_series:
      - { series: 'picdock_setting_differences', values: 0x9 1x30 }
    alert_rule_test:
      - { alertname: PicdockSettingsDiffer, eval_time: 9m }
      - alertname: PicdockSettingsDiffer
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Processes run with different settings or versions.
              description: The console's status page and picdock doctor name them.
